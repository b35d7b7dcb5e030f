// SPDX-License-Identifier: MIT
// `castport cast` and the launcher, over a real castport-host with the scripted driver.
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "tests/host/owner.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "tests/support/text.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/session/launcher.h"

namespace castport::test {
namespace {

constexpr const char* kDrivers = BUILD_ROOT "/tests/host";
constexpr const char* kScripted = BUILD_ROOT "/tests/host/castport-scripted.so";

std::string last_word(const std::optional<std::string>& line) {
    if (!line)
        throw std::runtime_error("the line never came");
    return line->substr(line->rfind(' ') + 1);
}

Fd watch(pid_t pid) {
    return Fd(static_cast<int>(syscall(SYS_pidfd_open, pid, 0)));
}

// Up to `end`, or until the peer closes.
std::string read_from(const Fd& socket, const std::string& end = "\n") {
    std::string text;
    char byte = 0;
    while (!text.ends_with(end) && wait_readable(socket.get(), kPatience) &&
           read(socket.get(), &byte, 1) == 1)
        text += byte;
    return text;
}

class CastCommand : public testing::Test {
protected:
    // `options` replace the defaults, and `settings` each go to --set.
    void launch(std::map<std::string, std::string> options = {},
                const std::vector<std::string>& settings = {}) {
        options.insert(
            {{"--listen", "127.0.0.1:0"}, {"--source", "test:still"}, {"--driver", kScripted}});
        std::vector<std::string> argv{"castport", "cast"};
        for (const auto& [name, value] : options) {
            if (!value.empty())
                argv.insert(argv.end(), {name, value});
        }
        for (const std::string& setting : settings)
            argv.insert(argv.end(), {"--set", setting});
        program_ = std::make_unique<Program>(argv, environment_);
    }

    void find_host() {
        host_pid_ = std::stoi(last_word(cast().wait_for("pid: ")));
        host_ = watch(host_pid_);
    }

    void connect() {
        address_ = Endpoint::parse(last_word(cast().wait_for("Listening on "))).value();
        sink_ = connect_tcp(address_, kPatience).value();
    }

    void plug_in(const std::map<std::string, std::string>& options = {},
                 const std::vector<std::string>& settings = {}) {
        launch(options, settings);
        find_host();
        connect();
        last_word(cast().wait_for("Monitor plugged in"));
    }

    void command(const std::string& bytes) { ASSERT_TRUE(write_all(sink_.get(), bytes)); }

    void expect_orderly_end(const std::string& cause) {
        EXPECT_EQ(cast().wait(), 0);
        EXPECT_EQ(cast().err(), "");
        EXPECT_TRUE(cast().out().ends_with("Session ended: " + cause + "\n")) << cast().out();
        expect_no_host();
    }

    void expect_failure(const std::string& cause) {
        EXPECT_GT(cast().wait(), 0);
        const std::string& err = cast().err();
        EXPECT_TRUE(err.starts_with("castport: ")) << err;
        EXPECT_EQ(std::ranges::count(err, '\n'), 1) << err;
        EXPECT_TRUE(contains(err, cause));
        EXPECT_TRUE(contains(err, "; ")) << "it names no remedy";
        expect_no_host();
    }

    void expect_early_failure(const std::string& cause) {
        expect_failure(cause);
        EXPECT_FALSE(contains(cast().out(), "Listening"));
    }

    void expect_no_host() { EXPECT_TRUE(!host_ || wait_readable(host_.get(), {})); }

    Program& cast() { return *program_; }

    Scratch scratch_;
    std::map<std::string, std::string> environment_;
    std::unique_ptr<Program> program_;
    pid_t host_pid_ = 0;
    Fd host_;
    Endpoint address_;
    Fd sink_;
};

TEST_F(CastCommand, SESSION5_CtrlCStopsInOrderAndEachStepIsTold) {
    plug_in();
    cast().signal(SIGINT);
    expect_orderly_end("stopped on request");
    size_t at = 0;
    for (const char* line :
         {"call: create\n", "Listening on 127.0.0.1:", "TV connected from 127.0.0.1\n",
          "call: start\n", "Monitor plugged in\n", "call: stop\n", "call: destroy\n",
          "Monitor unplugged\n"}) {
        at = cast().out().find(line, at);
        ASSERT_NE(at, std::string::npos) << line << " is not in its place in\n" << cast().out();
    }
    EXPECT_EQ(read_from(sink_), "bye");
}

TEST_F(CastCommand, SESSION5_WithoutASinkThereIsNoStartOrStop) {
    launch();
    ASSERT_TRUE(cast().wait_for("Listening on "));
    cast().signal(SIGTERM);
    expect_orderly_end("stopped on request");
    EXPECT_TRUE(contains(cast().out(), "call: destroy"));
    EXPECT_FALSE(contains(cast().out(), "call: st"));
}

TEST_F(CastCommand, SettingsReachTheDriver) {
    plug_in({{"--mode", "1280x720@30"},
             {"--bitrate", "4000"},
             {"--encoder", "x264"},
             {"--audio", "gst:a ! b"}},
            {"extra=a=b,c"});
    for (const char* line : {"mode: 1280x720@30\n", "bitrate: 4000\n", "encoder: x264\n",
                             "audio: gst:a ! b\n", "extra: a=b,c\n"})
        EXPECT_TRUE(contains(cast().out(), line));
}

TEST_F(CastCommand, CHUNK14_TheLinkRateIsGivenAtStartAndInNotifications) {
    plug_in({{"--link-rate", "5000000"}});
    EXPECT_TRUE(contains(cast().out(), "link: 5000000000\n"));
    EXPECT_EQ(cast().wait_for("rate: "), "rate: 5000000000");
}

TEST_F(CastCommand, DetailsAreBoundedPrintableAndToldOnlyWhenTheyChange) {
    plug_in();
    command("n");
    EXPECT_EQ(cast().wait_for("TV: "), "TV: TV?[2J??");
    EXPECT_EQ(cast().wait_for("long: "), "long: " + std::string(1024, 'x'));
    EXPECT_EQ(cast().out().find("TV: "), cast().out().rfind("TV: "));
}

TEST_F(CastCommand, ASecondConnectionIsRefusedAndTheSessionGoesOn) {
    plug_in();
    EXPECT_FALSE(connect_tcp(address_, kPatience));
    command("p");
    EXPECT_TRUE(cast().wait_for("ping: pong"));
}

TEST_F(CastCommand, TARGET9_ADepartureEndsTheSessionAndTheSinkIsTold) {
    plug_in();
    command("d");
    expect_orderly_end("the TV's monitor was unplugged");
    EXPECT_LT(cast().out().find("Monitor unplugged"), cast().out().find("call: stop"));
    EXPECT_EQ(read_from(sink_), "bye");
}

TEST_F(CastCommand, MODE6_ARefusedModeIsAFailureThoughTheMonitorDepartsFirst) {
    plug_in();
    command("m");
    expect_failure("refused a change of mode");
}

TEST_F(CastCommand, SESSION11_TheSinksOwnTeardownIsAnOrderlyEnd) {
    plug_in();
    command("2");
    expect_orderly_end("the TV ended the session");
}

TEST_F(CastCommand, SESSION11_EveryOtherStatusIsAFailureWhoseDiagnosticIsOnlyLogged) {
    for (const auto& [status, name, cause] :
         {std::tuple{"0", "CRITICAL_ERROR", "an error"},
          {"1", "MISSING_KEEPALIVE", "stopped answering"},
          {"3", "INSUFFICIENT_BANDWIDTH", "too slow"},
          {"4", "SINK_FAILED_STANDARD_MODE_CHANGE", "refused a change of mode"},
          {"5", "COMPANION_DRIVER_DISCONNECT", "companion"},
          {"9", "CRITICAL_ERROR", "an error"}}) {
        plug_in({{"--trace", scratch_.path("t.csv")}});
        command(status);
        expect_failure(cause);
        EXPECT_FALSE(contains(cast().err(), "4242"));
        EXPECT_TRUE(contains(scratch_.read("t.csv"),
                             std::string(",STATUS,,,,,,") + name + " diagnostic=4242\n"));
        EXPECT_EQ(read_from(sink_), "bye");
    }
}

TEST_F(CastCommand, AFailedCreateEndsItAtOnceWithTheDriversWords) {
    launch({{"--trace", scratch_.write("old.csv", "precious")}}, {"create=explain"});
    expect_early_failure("castport: no such?encoder; try another\n");
    EXPECT_FALSE(contains(cast().out(), "call: destroy"));
    EXPECT_EQ(scratch_.read("old.csv"), "precious");

    launch({}, {"create=fail"});
    expect_early_failure("create failed: Input/output error");
}

TEST_F(CastCommand, SESSION4_ADriverIsFoundByNameAndTheDefaultWithoutOne) {
    environment_["CASTPORT_DRIVER_DIR"] = kDrivers;
    launch({{"--driver", "scripted"}});
    EXPECT_TRUE(cast().wait_for("call: create"));
    launch({{"--driver", ""}});
    expect_early_failure(std::string(kDrivers) + "/castport-default.so: No such file");
}

TEST_F(CastCommand, SESSION4_AMissingFileSymbolOrVersionIsNamed) {
    launch({{"--driver", scratch_.path("none.so")}});
    expect_early_failure("none.so: No such file");
    launch({{"--driver", scratch_.write("text.so", "not a program")}});
    expect_early_failure("must be a shared object");
    launch({{"--driver", std::string(kDrivers) + "/castport-nameless.so"}});
    expect_early_failure("does not export castport_query_driver");
    environment_["SCRIPTED_QUERY"] = "other-version";
    launch();
    expect_early_failure("lacks version 1");
    environment_["SCRIPTED_QUERY"] = "incomplete";
    launch();
    expect_early_failure("incomplete table");
}

TEST_F(CastCommand, BadArgumentsFailBeforeTheSinkIsWaitedFor) {
    const Fd taken = Endpoint::parse("127.0.0.1:0").and_then(listen_tcp).value();
    for (const auto& [option, value, cause] : std::initializer_list<std::array<std::string, 3>>{
             {"--listen", Endpoint::local(taken.get())->to_string(), "the port is in use"},
             {"--listen", "7236", "not an IPv4 address"},
             {"--listen", "", "--listen is required"},
             {"--source", "webcam", "'webcam' is not a source"},
             {"--source", "file:" + scratch_.path("none.png"), "No such file"},
             {"--source", "gst:nosuchelement", "nosuchelement"},
             {"--trace", scratch_.path("none/t.csv"), "t.csv: No such file"},
             {"--trace", "/dev/full", "No space left"},
             {"--set", "novalue", "not NAME=VALUE"},
             {"--link-rate", "-1", "--link-rate"},
             {"--mode", std::string(70000, 'x'), "64 KiB"}}) {
        launch({{option, value}});
        expect_early_failure(cause);
    }
    launch({{"--source", "kms"}, {"--device", scratch_.path("castport0")}});
    expect_early_failure("module is not loaded");
    environment_["CASTPORT_HOST"] = scratch_.path("no-host");
    launch();
    expect_early_failure("no-host");
    environment_["CASTPORT_HOST"] = "false";
    launch();
    expect_early_failure("exited early with status 1");
}

TEST_F(CastCommand, SESSION9_AStopThatHangsIsKilled) {
    plug_in({}, {"stop=hang"});
    const auto asked = std::chrono::steady_clock::now();
    cast().signal(SIGINT);
    expect_failure("over 3 s to stop");
    EXPECT_GE(std::chrono::steady_clock::now() - asked, std::chrono::seconds(3));
    EXPECT_TRUE(contains(cast().out(), "Monitor unplugged"));
}

TEST_F(CastCommand, SESSION9_ADestroyThatHangsIsKilled) {
    plug_in({}, {"destroy=hang"});
    command("2");
    expect_failure("over 3 s to destroy");
}

TEST_F(CastCommand, CtrlCDuringASlowCreateIsStillAnOrderlyEnd) {
    launch({}, {"create=hang"});
    find_host();
    cast().signal(SIGINT);
    expect_orderly_end("stopped on request");
}

TEST_F(CastCommand, SESSION9_AHostWhoseOwnerIsDeadKeepsTheLimitItself) {
    launch({}, {"start=hang"});
    find_host();
    connect();
    ASSERT_TRUE(cast().wait_for("call: start"));
    cast().signal(SIGKILL);
    EXPECT_TRUE(wait_readable(host_.get(), kPatience));
}

TEST_F(CastCommand, SESSION9_AFrozenHostIsKilledByItsOwner) {
    plug_in();
    kill(host_pid_, SIGSTOP);
    cast().signal(SIGINT);
    expect_failure("did not end within 3 s");
}

TEST_F(CastCommand, TheOwnersDeathIsAnOrderlyStop) {
    plug_in();
    cast().signal(SIGKILL);
    EXPECT_EQ(read_from(sink_), "bye");
    EXPECT_TRUE(wait_readable(host_.get(), kPatience));
}

TEST_F(CastCommand, SigtermToTheHostIsAnOrderlyStop) {
    plug_in();
    kill(host_pid_, SIGTERM);
    expect_orderly_end("stopped on request");
    EXPECT_EQ(read_from(sink_), "bye");
}

TEST_F(CastCommand, AHostThatCrashesOrExitsOrIsKilledGivesOneLine) {
    launch({}, {"create=crash"});
    expect_early_failure("crashed (Aborted)");
    plug_in();
    command("c");
    expect_failure("crashed (Aborted)");
    plug_in({}, {"stop=exit"});
    command("2");
    expect_failure("exited early");
    plug_in();
    kill(host_pid_, SIGKILL);
    expect_failure("was killed");
    EXPECT_TRUE(contains(cast().out(), "Monitor unplugged"));
}

TEST_F(CastCommand, SESSION11_ACrashWhileStoppingDoesNotHideTheFirstCause) {
    plug_in({}, {"stop=crash"});
    command("1");
    expect_failure("stopped answering");
}

TEST_F(CastCommand, AProcessThatTheDriverLeavesBehindIsKilled) {
    launch({}, {"create=fork"});
    const Fd child = watch(std::stoi(last_word(cast().wait_for("child: "))));
    cast().signal(SIGINT);
    expect_orderly_end("stopped on request");
    EXPECT_TRUE(wait_readable(child.get(), kPatience));
}

TEST_F(CastCommand, TheEndOfAVideoIsAnOrderlyEnd) {
    plug_in({{"--source", "gst:videotestsrc num-buffers=3"}});
    expect_orderly_end("the video is over");
}

TEST_F(CastCommand, SESSION4_TheExampleBuildsAgainstTheInstalledHeaderAndIsTraced) {
    const std::string driver = scratch_.path("example.so");
    const char* script = R"sh(
        meson install -C "$0" --no-rebuild --quiet --tags devel --destdir "$2"
        export PKG_CONFIG_PATH= PKG_CONFIG_SYSROOT_DIR="$2"
        export PKG_CONFIG_LIBDIR="$(dirname "$(find "$2" -name castport-driver.pc)")"
        cc -std=c11 -Wall -Wextra -Werror -shared -fPIC -pthread "$1/examples/driver/example.c" \
            $(pkg-config --cflags castport-driver) -o "$3"
    )sh";
    const Finished built =
        run({"sh", "-ec", script, BUILD_ROOT, SOURCE_ROOT, scratch_.path("root"), driver});
    ASSERT_EQ(built.status, 0) << built.out << built.err;

    launch({{"--driver", driver}, {"--source", "test"}, {"--trace", scratch_.path("t.csv")}});
    connect();
    const std::string line = read_from(sink_, ": 640x480\n");
    const std::string frame = std::to_string(std::stoi(line.substr(line.rfind("frame ") + 6)));
    sink_.reset();
    expect_orderly_end("the TV ended the session");

    const std::string trace = scratch_.read("t.csv");
    EXPECT_TRUE(trace.starts_with("time_us,event,frame,part,processing_us,rate_kbps,size_bytes,"));
    EXPECT_TRUE(contains(trace, ",FRAME_START," + frame + ",0,"));
    EXPECT_TRUE(contains(trace, ",CHUNK_SENT," + frame + ",0,"));
    EXPECT_TRUE(contains(trace, ",HOTPLUG,,,,,,connected type=15\n"));
    EXPECT_TRUE(contains(trace, ",STATE,,,,,,STOPPED\n"));
    const Finished checked = run({"castport", "trace", "check", scratch_.path("t.csv")});
    EXPECT_EQ(checked.status, 0) << checked.out << checked.err;
}

TEST_F(CastCommand, AFifoForTheTraceIsWaitedForUntilItsReaderOrASignalComes) {
    const std::string fifo = scratch_.path("fifo");
    ASSERT_EQ(mkfifo(fifo.c_str(), 0600), 0);
    for (const int number : {SIGINT, SIGTERM}) {
        launch({{"--trace", fifo}});
        find_host();
        last_word(cast().wait_for("waiting for a program to read"));
        cast().signal(number);
        expect_orderly_end("stopped on request");
    }

    launch({{"--trace", fifo}});
    last_word(cast().wait_for("waiting for a program to read"));
    Program reader({"cat", fifo});
    connect();
    EXPECT_TRUE(reader.wait_for("HOTPLUG"));
}

// The value of the next detail of that name, or else how the session ended.
std::string await_detail(HostProcess& host, const std::string& name, const std::string& skip = "") {
    const Deadline deadline = deadline_after(kPatience);
    while (Deadline::clock::now() < deadline && wait_for({host.fd()}, deadline).any()) {
        for (const HostEvent& event : host.dispatch()) {
            const auto* status = std::get_if<SessionStatus>(&event);
            if (status != nullptr && status->details.contains(name) &&
                status->details.at(name) != skip)
                return status->details.at(name);
            if (const auto* outcome = std::get_if<Outcome>(&event))
                return outcome->message;
        }
    }
    return "nothing happened";
}

TEST(Launcher, CHUNK14_ALinkMayComeBeforeTheHostIsReadyAndItsRatesFollow) {
    const auto host = HostProcess::launch({.source = "test:still", .driver = kScripted}).value();
    auto [sink, source] = socket_pair(SOCK_STREAM);
    host->start(std::move(source), {.current_bit_rate = 7});
    EXPECT_EQ(await_detail(*host, "link"), "7");
    host->update_data_rate({.encoder_bit_rate = 8});
    EXPECT_EQ(await_detail(*host, "rate", "7"), "8");
    host->end_data_rate();
    EXPECT_EQ(await_detail(*host, "rate"), "gone");
    host->stop();
    EXPECT_EQ(await_detail(*host, "none"), "stopped on request");
    EXPECT_FALSE(wait_readable(host->fd(), {}));
}

TEST(Launcher, TheHostRunsAsAnotherUserOrNotAtAll) {
    const Scratch scratch;
    const std::string driver = scratch.write("driver.so", read_file(kScripted, 1 << 26).value());
    chmod(scratch.path("").c_str(), 0755);
    chmod(driver.c_str(), 0755);
    const auto host =
        HostProcess::launch(
            {.source = "test:still", .driver = driver, .identity = Identity{65534, 65533, {44}}})
            .value();
    const std::string answer = await_detail(*host, "pid");
    if (geteuid() != 0) {
        EXPECT_TRUE(contains(answer, "cannot run the session as user 65534"));
        return;
    }
    const std::string status = read_file("/proc/" + answer + "/status", 65536).value();
    for (const char* line : {"Uid:\t65534\t65534\t65534\t", "Gid:\t65533\t65533\t65533\t",
                             "Groups:\t44 \n", "CapPrm:\t0000000000000000\n", "NoNewPrivs:\t1\n"})
        EXPECT_TRUE(contains(status, line));
}

}  // namespace
}  // namespace castport::test
