// SPDX-License-Identifier: MIT
#include "tests/radio/fixture.h"

#include <dirent.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/supplicant.h"

namespace castport::test {
namespace {

std::string interface_of(const std::string& who) {
    if (who == "source")
        return "wlan0";
    return who == "tv" ? "wlan1" : "wlan2";
}

std::string control_folder_of(const std::string& who) {
    return who == "source" ? "/run/wpa_supplicant" : "/run/wpa_supplicant-" + who;
}

Arguments join(Arguments first, const Arguments& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

std::string contents(const std::string& path) {
    return read_file(path, 1 << 20).value_or("");
}

}  // namespace

void radios(const Arguments& arguments) {
    const Finished finished = run(join({CASTPORT_RADIOS}, arguments));
    if (finished.status != 0)
        throw std::runtime_error("radios " + arguments[0] + " failed: " + finished.err);
}

Arguments in_namespace(const std::string& who, const Arguments& command) {
    return join({CASTPORT_RADIOS, "run", who}, command);
}

std::string output_of(const Arguments& command) {
    const Finished finished = run(command);
    EXPECT_EQ(finished.status, 0) << command[0] << ": " << finished.err;
    return finished.out;
}

Tv::Tv(const Arguments& arguments, const std::string& who)
    : Program(in_namespace(who, join({"castport-sink", "--direct", interface_of(who), "--retry",
                                      "90", "--wpa-control", control_folder_of(who)},
                                     arguments))) {
    const std::string line = await(*this, "visible: ");
    address_ = line.substr(line.find(' ') + 1, 17);
}

Tv::~Tv() {
    signal(SIGTERM);
    wait();
    if (testing::Test::HasFailure() || std::uncaught_exceptions() > 0)
        std::printf("The sink said:\n%s", output().c_str());
}

void RadioTest::SetUpTestSuite() {
    radios({"up"});
}

void RadioTest::SetUp() {
    config = {.runtime_folder = scratch.path("run"),
              .state_folder = scratch.path("state"),
              .timeout_factor = 3};
    ask("tv", "REMOVE_NETWORK all");
    before_ = state();
}

void RadioTest::TearDown() {
    EXPECT_EQ(state(), before_);
    EXPECT_EQ(scratch.read("run/direct/journal"), "");
    if (HasFailure())
        std::printf("The source said:\n%s", user.steps.c_str());
}

Result<RadioTest::Link> RadioTest::try_connect(const Peer& tv,
                                               const link::ConnectOptions& options) {
    user.steps.clear();
    return link::make_direct_transport(config)->connect({.address = tv.address()}, options, user,
                                                        cancel.fd());
}

RadioTest::Link RadioTest::connect(const Peer& tv, const link::ConnectOptions& options) {
    auto link = try_connect(tv, options);
    if (!link)
        throw std::runtime_error(link.error().message);
    rtsp = (*link)->take_rtsp_socket();
    if (!write_all(rtsp.get(), "OPTIONS * RTSP/1.0\r\nCSeq: 1\r\nRequire: org.wfa.wfd1.0\r\n\r\n"))
        throw std::runtime_error("cannot send M1");
    std::array<char, 16> reply{};
    if (!wait_readable(rtsp.get(), kPatience) || read(rtsp.get(), reply.data(), 15) < 0 ||
        std::string_view(reply.data()) != "RTSP/1.0 200 OK")
        throw std::runtime_error("the sink did not answer M1");
    return std::move(*link);
}

Error RadioTest::await_loss(link::Link& link) {
    const auto deadline = std::chrono::steady_clock::now() + kPatience;
    while (std::chrono::steady_clock::now() < deadline && wait_readable(link.fd(), kPatience)) {
        if (const auto alive = link.check(); !alive)
            return alive.error();
    }
    return {"the link was never lost"};
}

std::string RadioTest::ask(const std::string& who, const std::string& command) {
    auto supplicant = link::Supplicant::open(
        control_folder_of(who) + "/p2p-dev-" + interface_of(who), scratch.path(""), kPatience);
    const auto reply = supplicant ? supplicant->ask(command) : fail(supplicant.error());
    return reply ? *reply : reply.error().message;
}

bool RadioTest::runs(const std::string& program) {
    const std::unique_ptr<DIR, int (*)(DIR*)> processes(opendir("/proc"), closedir);
    while (const dirent* entry = readdir(processes.get())) {
        // A process that has ended has no command line, even before it is reaped.
        const std::string line = contents(std::string("/proc/") + entry->d_name + "/cmdline");
        if (line.substr(0, line.find('\0')).ends_with("/" + program))
            return true;
    }
    return false;
}

std::string RadioTest::state() {
    std::string text = contents("/proc/net/fib_trie") + contents("/proc/net/route");
    for (const auto& netdev : link::list_netdevs())
        text += netdev.name + "\n";
    for (const char* program : {"dnsmasq", "udhcpc"})
        text += runs(program) ? program : "";
    for (const char* command :
         {"GET wifi_display", "WFD_SUBELEM_GET 0", "WFD_SUBELEM_GET 11", "GET ip_addr_start",
          "GET p2p_go_max_inactivity", "GET p2p_add_cli_chan", "LIST_NETWORKS"})
        text += ask("source", command) + "\n";
    // A name cannot be unset again, only emptied.
    const std::string name = ask("source", "GET device_name");
    return text + (name == "FAIL\n" ? "" : name);
}

}  // namespace castport::test
