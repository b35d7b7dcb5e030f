// SPDX-License-Identifier: MIT
// castport and castportd over a real bus, with real hosts and sinks on loopback.
#include <algorithm>
#include <csignal>

#include "tests/daemon/fixture.h"
#include "tests/support/eventually.h"
#include "userspace/lib/base/socket.h"

namespace castport::test {
namespace {

constexpr const char* kMac = "02:00:00:00:00:01";

std::string direct_sink(const Tv& tv, const std::string& name) {
    return std::string("direct ") + kMac + " " + tv.address() + " " + name + "\n";
}

testing::AssertionResult failed_with(const Finished& command, const std::string& cause) {
    if (command.status != 1 || std::ranges::count(command.err, '\n') != 1)
        return testing::AssertionFailure() << command.status << ": " << command.out << command.err;
    return contains(command.err, cause);
}

TEST_F(Daemon, AScanListsEachSinkOnce) {
    announce(
        "direct 02:00:00:00:00:01 - Living room\ndirect 02:00:00:00:00:02 - 客厅\n"
        "network 127.0.0.1:1 02:00:00:00:00:01 Living room\n");
    start();
    EXPECT_TRUE(read_file(scratch_.path("recovered"), 1));
    EXPECT_EQ(castport({"scan"}).out,
              "NAME         ADDRESS            TRANSPORT        NOTES\n"
              "Living room  127.0.0.1:1        network, direct\n"
              "客厅         02:00:00:00:00:02  direct\n");
    EXPECT_EQ(query(castport({"scan", "--json"}).out, ".sinks[0]"),
              R"({"address":"127.0.0.1:1","busy":false,"direct_address":"02:00:00:00:00:01",)"
              R"("name":"Living room","network_address":"127.0.0.1:1","paired":false})");
}

TEST_F(Daemon, ConnectingByPartOfANameGivesAMonitorUntilDisconnect) {
    Tv tv;
    announce("network " + tv.address() + " - Living room\ndirect 02:00:00:00:00:02 - Attic\n");
    start("", "source = 'test'\ntrace = '" + scratch_.path("trace.csv") + "'");
    const Finished connect =
        castport({"connect", "ROOM", "--mode", "848x480@30", "--bitrate", "900"});
    ASSERT_EQ(connect.status, 0) << connect.err;
    EXPECT_TRUE(contains(connect.out, " s] Found Living room"));
    EXPECT_TRUE(connect.out.ends_with("\nConnected to Living room (" + tv.address() + ")\n"));
    await(tv, "first picture");

    const auto deadline = std::chrono::steady_clock::now() + kPatience;
    while (status(".latency_ms | type") != "number" && std::chrono::steady_clock::now() < deadline)
        tv.send("frames 10"), await(tv, "frames: ");
    EXPECT_EQ(status("[.state, .sink, .way, .transport, .mode, .bitrate_kbps, .latency_ms > 0]"),
              R"(["connected","Living room","network","network","848x480@30",900,true])");
    const std::string text = castport({"status"}).out;
    for (const char* row : {"TV: ", "Mode: ", "Encoder: ", "Bit rate: ", "Loss: ", "Latency: "})
        EXPECT_TRUE(contains(text, row));
    EXPECT_EQ(query(castport({"modes", "--json"}).out, ".modes | map(select(.current))"),
              R"([{"current":true,"height":480,"refresh_hz":30,"vsync_divider":1,"width":848}])");

    EXPECT_TRUE(failed_with(castport({"scan"}), "a scan would disturb the session"));
    EXPECT_TRUE(failed_with(castport({"connect", "attic"}), "there is a session already"));

    EXPECT_EQ(castport({"disconnect"}).out, "Disconnected\n");
    EXPECT_TRUE(children().empty());
    EXPECT_EQ(tv.wait(), 0) << tv.output();
    EXPECT_TRUE(contains(scratch_.read("trace.csv"), "CHUNK_SENT"));
    EXPECT_EQ(query(castport({"disconnect", "--json"}).out, "."), R"({"disconnected":false})");
    EXPECT_TRUE(failed_with(castport({"modes"}), "run `castport connect` first"));
}

TEST_F(Daemon, SignalsReportSinksAndStates) {
    Tv tv({"--frames", "1"});
    announce(direct_sink(tv, "Den"));
    start();
    const auto watching = monitor_signals();
    Program& monitor = *watching;
    ASSERT_EQ(castport({"connect", "de"}).status, 0);
    for (const std::string state : {"searching", "connecting", "connected", "idle"})
        await(monitor, "StateChanged ('" + state + "'");
    EXPECT_TRUE(contains(monitor.out(), "DetailChanged ('mode', '640x360@30')"));
    EXPECT_FALSE(contains(monitor.out(), "Step"));
    EXPECT_EQ(status(".last_end"), "the TV ended the session");
}

TEST_F(Daemon, AnAmbiguousOrUnknownNameConnectsNothing) {
    announce("direct 02:00:00:00:00:01 - Room 1\ndirect 02:00:00:00:00:02 - Room 2\n");
    start();
    EXPECT_TRUE(
        failed_with(castport({"connect", "room"}), "could be Room 1 (02:00:00:00:00:01), "));
    const Finished json = castport({"connect", "--json", "hall"});
    EXPECT_EQ(json.status, 1);
    EXPECT_TRUE(contains(query(json.out, ".error"), "no TV matches 'hall' among Room 1"));
    EXPECT_TRUE(children().empty());
}

TEST_F(Daemon, AHostileNameIsMadePrintable) {
    Tv tv;
    announce(direct_sink(tv, "\033[2J\"},%s{}\xff\r\xe2\x80\xae$(id)"));
    start();
    const std::string shown = "?[2J\"},%s{}???$(id)";
    EXPECT_TRUE(contains(castport({"scan"}).out, shown));
    EXPECT_EQ(query(castport({"scan", "--json"}).out, ".sinks[0].name"), shown);
    EXPECT_EQ(query(castport({"connect", "--json", "{}\xff"}).out, ".sink"), shown);
    EXPECT_TRUE(contains(castport({"status"}).out, shown));
    EXPECT_TRUE(contains(await(daemon(), "connected: "), shown));
}

TEST_F(Daemon, ASinkThatDemandsAPinOnTheNetworkIsReachedOverWifiDirect) {
    const Tv locked({"--demand-pin"});
    Tv tv;
    announce(direct_sink(tv, "Den") + "network " + locked.address() + " " + kMac + " Den\n");
    start();
    EXPECT_TRUE(failed_with(castport({"connect", "de", "--way", "network"}), "demands a PIN"));
    const Finished connect = castport({"connect", "--json", locked.address()});
    EXPECT_TRUE(contains(connect.err, "Trying Wi-Fi Direct instead: the TV"));
    EXPECT_EQ(query(connect.out, "[.way, .address]"), R"(["direct","02:00:00:00:00:01"])");
    await(tv, "first picture");
}

TEST_F(Daemon, OnlyTheCallerCanProvideThePinAndForgetUnpairs) {
    Tv tv;
    announce(direct_sink(tv, "Den"));
    start();
    const auto connect = begin_castport({"connect", "--pin", kMac});
    await(*connect, "Type the PIN");
    EXPECT_TRUE(contains(call("ProvidePin", {"'12345670'"}).err, "Error.NotPermitted"));
    EXPECT_EQ(call("Cancel").status, 0);
    connect->send("12");
    await(*connect, "a PIN has 4 or 8 digits");
    connect->send("1234 5670");
    EXPECT_EQ(connect->wait(), 0) << connect->output();

    EXPECT_TRUE(failed_with(castport({"forget", "attic"}), "no TV matches 'attic' among"));
    EXPECT_EQ(castport({"forget", "DEN"}).out, "Forgot Den (02:00:00:00:00:01)\n");
    EXPECT_TRUE(failed_with(castport({"forget", "DEN"}), "nothing to forget"));

    await(tv, "first picture");
    daemon().signal(SIGTERM);
    EXPECT_EQ(daemon().wait(), 0);
    EXPECT_EQ(tv.wait(), 0) << tv.output();
    EXPECT_FALSE(contains(daemon().output(), "12345670"));
}

TEST_F(Daemon, APairingCanBeForgottenWhileWifiDirectIsTurnedOff) {
    announce(std::string("direct ") + kMac + " - Den\n");
    scratch_.write(kMac, "");
    start("[direct]\nenabled = false\n");
    EXPECT_FALSE(read_file(scratch_.path("recovered"), 1));
    EXPECT_FALSE(contains(castport({"scan"}).out, "Den"));
    EXPECT_EQ(castport({"forget", "den"}).out, "Forgot Den (02:00:00:00:00:01)\n");
    EXPECT_FALSE(read_file(scratch_.path(kMac), 1));
}

TEST_F(Daemon, VerboseLogsDebugLinesButNeverThePin) {
    for (const bool verbose : {false, true}) {
        SCOPED_TRACE(verbose);
        Tv tv;
        announce(direct_sink(tv, "Den"));
        start("", "", verbose ? Arguments{"--verbose"} : Arguments{});
        const auto connect = begin_castport({"connect", "--pin", kMac});
        connect->send("12345670");
        ASSERT_EQ(connect->wait(), 0) << connect->output();
        daemon().signal(SIGTERM);
        ASSERT_EQ(daemon().wait(), 0);
        for (const char* line : {"castportd: [castport-daemon] ", " calls ProvidePin\n",
                                 "[castport-connection] connecting to 02:00:00:00:00:01",
                                 "[castport-host] ", "[castport-rtsp] "})
            EXPECT_EQ(bool(contains(daemon().err(), line)), verbose) << line << daemon().err();
        EXPECT_FALSE(contains(daemon().output(), "12345670"));
    }
}

TEST_F(Daemon, CastLogsDebugLinesOnlyWithVerbose) {
    for (const bool verbose : {false, true}) {
        const Tv tv({"--frames", "1"});
        Arguments arguments{"cast",       tv.address(),  "--source", "test:still", "--mode",
                            "640x360@30", "--rtsp-port", "0",        "--set",      "patience=10"};
        if (verbose)
            arguments.emplace_back("--verbose");
        const Finished cast = castport(arguments);
        EXPECT_EQ(cast.status, 0) << cast.err;
        EXPECT_EQ(bool(contains(cast.err, "castport: [castport-connection] the link is up")),
                  verbose)
            << cast.err;
    }
}

TEST_F(Daemon, WithNobodyToTypeThePinTheAttemptEnds) {
    start();
    const Finished connect = castport({"connect", "--pin", kMac});
    EXPECT_EQ(connect.status, 1);
    EXPECT_TRUE(contains(connect.err, "standard input gave none"));
    EXPECT_EQ(status(".state"), "idle");
}

TEST_F(Daemon, CtrlCLeavesNothingBehind) {
    // This socket accepts the connection and never sends anything.
    const Fd silent = Endpoint::parse("127.0.0.1:0").and_then(listen_tcp).value();
    start();
    for (const auto& [arguments, line] : std::initializer_list<std::pair<Arguments, const char*>>{
             {{"connect", Endpoint::local(silent.get())->to_string()}, "Waiting for the TV"},
             {{"connect", "--pin", kMac}, "Type the PIN"}}) {
        const auto connect = begin_castport(arguments);
        await(*connect, line);
        EXPECT_EQ(children().size(), 1U);
        connect->signal(SIGINT);
        EXPECT_EQ(connect->wait(), 1);
        EXPECT_TRUE(contains(connect->err(), "castport: the connection was cancelled\n"));
        EXPECT_TRUE(children().empty());
        EXPECT_EQ(status(".state"), "idle");
    }
}

TEST_F(Daemon, KillingTheCallerCancelsItsAttempt) {
    start();
    const auto connect = begin_castport({"connect", "--pin", kMac});
    await(*connect, "Type the PIN");
    connect->signal(SIGKILL);
    await(daemon(), "idle: ");
    EXPECT_TRUE(children().empty());
}

TEST_F(Daemon, TheCallerNoticesADeadDaemonEvenAtThePinPrompt) {
    start();
    const auto connect = begin_castport({"connect", "--pin", kMac});
    await(*connect, "Type the PIN");
    daemon().signal(SIGKILL);
    EXPECT_EQ(connect->wait(), 1);
    EXPECT_TRUE(contains(connect->err(), "castportd ended before it had answered"));
}

TEST_F(Daemon, ACallerCannotNameAFileOrAPipeline) {
    start();
    for (const char* options :
         {"{'driver': <'/tmp/x.so'>}", "{'encoder': <'gst:identity'>}",
          "{'audio': <'gst:fakesrc'>}", "{'source': <'file:x'>}", "{'trace': <'x.csv'>}",
          "{'mode': <'gst:identity'>}", "{'bitrate': <'8000'>}", "{'bitrate': <uint32 1>}"})
        EXPECT_TRUE(contains(call("Connect", {kMac, options}).err, "Error.InvalidArguments"));
    EXPECT_EQ(status("."), R"({"state":"idle"})");
}

TEST_F(Daemon, TheSinkIsNotContactedIfTheHostCannotStart) {
    Tv tv;
    start("", "driver = 'missing'");
    EXPECT_TRUE(failed_with(castport({"connect", tv.address()}), "cannot load the driver"));
    tv.signal(SIGTERM);
    tv.wait();
    EXPECT_FALSE(contains(tv.output(), "source: "));
}

TEST_F(Daemon, ASinkWithNoMonitorStillCountsAsConnected) {
    Tv tv({"--command", "unplug"});
    start();
    EXPECT_TRUE(contains(castport({"connect", tv.address()}).out, "which has no monitor yet"));
    EXPECT_TRUE(failed_with(castport({"modes"}), "the receiver has no monitor"));
}

TEST_F(Daemon, AVendorsDriverWhoseSinkHasNoMonitorIsConnectedToo) {
    Tv tv;
    start("", "driver = '" SCRIPTED_DRIVER "'\nno-monitor = true");
    EXPECT_TRUE(contains(castport({"connect", tv.address()}).out, "which has no monitor yet"));
}

TEST_F(Daemon, ALostLinkIsConnectedAgainWithItsSettingsButNotOnceTheTvEndsTheSession) {
    Tv first;
    announce(direct_sink(first, "Den"));
    start("[autoconnect]\nfirst-delay = 0.05\n");
    ASSERT_EQ(castport({"connect", "Den", "--mode", "640x480@60"}).status, 0);
    await(daemon(), "connected: ");
    first.signal(SIGKILL);
    await(daemon(), "again in 0.05 s");
    await(daemon(), "again in 0.1 s");

    Tv second;
    announce(direct_sink(second, "Den"));
    await(second, "format: 640x480@60");
    await(daemon(), "connected: Den");
    second.send("teardown");
    await(daemon(), "idle: the TV ended");
    daemon().signal(SIGTERM);
    daemon().wait();
    EXPECT_FALSE(contains(daemon().err().substr(daemon().err().rfind("connected: ")), "again in"));
}

TEST_F(Daemon, ModesListsWhatTheConnectorHasNow) {
    Tv tv;
    start("", "driver = '" SCRIPTED_DRIVER "'\nchange-modes = true");
    ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
    EXPECT_TRUE(eventually([&] { return contains(castport({"modes"}).out, "320x240"); }));
}

TEST_F(Daemon, ReconnectingStopsAfterTheReconnectTime) {
    Tv tv;
    start("[autoconnect]\nfirst-delay = 0.05\nreconnect-time = 0.5\n");
    ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
    tv.signal(SIGKILL);
    await(daemon(), "not reconnecting any more");
    EXPECT_EQ(status(".state"), "idle");
}

TEST_F(Daemon, TheConfiguredSinkIsConnectedAgainWithBackOff) {
    start("[autoconnect]\nsink = 'de'\nfirst-delay = 0.05\nlongest-delay = 0.2\n");
    for (const std::string delay : {"0.05", "0.1", "0.2", "0.2"})
        EXPECT_TRUE(await(daemon(), "again in").ends_with(" " + delay + " s"));
    EXPECT_EQ(castport({"scan"}).status, 0);

    Tv first;
    announce(direct_sink(first, "Den"));
    await(first, "first picture");
    await(daemon(), "connected: ");
    first.send("teardown");
    EXPECT_TRUE(await(daemon(), "again in").ends_with(" 0.05 s"));

    Tv second;
    announce(direct_sink(second, "Den"));
    await(second, "first picture");
    EXPECT_EQ(castport({"disconnect"}).status, 0);
    EXPECT_EQ(castport({"scan", "--seconds", "0.5"}).status, 0);
    daemon().signal(SIGTERM);
    daemon().wait();
    EXPECT_TRUE(daemon().err().ends_with("disconnecting\ncastportd: idle: stopped on request\n"))
        << daemon().err();
}

TEST_F(Daemon, EachCommandReportsThatTheDaemonIsNotRunning) {
    for (const Arguments& command : std::initializer_list<Arguments>{
             {"scan"}, {"connect", "TV"}, {"disconnect"}, {"status"}, {"modes"}, {"forget", "TV"}})
        EXPECT_TRUE(
            failed_with(castport(command), "castportd is not running; run `sudo systemctl"));
}

TEST_F(Daemon, ASecondDaemonRefusesToStart) {
    start();
    EXPECT_TRUE(
        failed_with(run({SCRIPTED_DAEMON, "-c", scratch_.path("castport.toml")}, environment_),
                    "another castportd is running"));
}

TEST_F(Daemon, AnEmptyConfigurationIsFine) {
    Program daemon({SCRIPTED_DAEMON, "--config", scratch_.write("empty.toml", "")}, environment_);
    await(daemon, "ready");
    EXPECT_EQ(status(".state"), "idle");
}

TEST_F(Daemon, CastNeedsNoDaemon) {
    Tv tv;
    const auto cast = begin_castport({"cast", tv.address(), "--source", "test:still", "--mode",
                                      "640x360@30", "--rtsp-port", "0", "--set", "patience=10"});
    tv.send("frames 45");
    await(tv, "frames: ");
    cast->signal(SIGINT);
    EXPECT_EQ(cast->wait(), 0) << cast->output();
    EXPECT_EQ(tv.wait(), 0) << tv.output();
    EXPECT_TRUE(cast->out().ends_with("Session ended: stopped on request\n"));
    EXPECT_FALSE(contains(cast->out(), "latency"));
}

}  // namespace
}  // namespace castport::test
