// SPDX-License-Identifier: MIT
#include "tests/iwd/iwd_fixture.h"

#include <unistd.h>

#include <array>
#include <csignal>

#include "tests/support/eventually.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/iwd/iwd.h"
#include "userspace/lib/link/wifi_service.h"

namespace castport::test {

Iwd::Iwd(const std::string& settings) {
    scratch_.write("main.conf", "[General]\n" + settings + "\n");
    // iwd would block on a full pipe, so its log goes to a file.
    process_.emplace(Arguments{"sh", "-c", "exec /usr/libexec/iwd --debug='*p2p*' 2>\"$0\"",
                               scratch_.path("log")},
                     std::map<std::string, std::string>{
                         {"CONFIGURATION_DIRECTORY", scratch_.path("")},
                         {"STATE_DIRECTORY", scratch_.path("state")},
                     });
    const auto is_ready = [] {
        const auto state = link::inspect_iwd({});
        return state && link::choose_iwd_radio(*state, "wlan0");
    };
    if (!eventually(is_ready))
        throw std::runtime_error("iwd did not start: " + scratch_.read("log"));
}

Iwd::~Iwd() {
    if (process_) {
        process_->signal(SIGTERM);
        EXPECT_EQ(process_->wait(), 0) << "iwd crashed";
    }
    if (testing::Test::HasFailure() || std::uncaught_exceptions() > 0)
        std::printf("iwd said:\n%s", run({"grep", "-v", "-e", "^\t", "-e", "ROC", "-e", "_roc_",
                                          scratch_.path("log")})
                                         .out.c_str());
}

void Iwd::kill() {
    process_->signal(SIGKILL);
    process_->wait();
    process_.reset();
}

void IwdTest::SetUpTestSuite() {
    radios({"up"});
    radios({"stop", "source"});
    // Loading these on demand would use up the fixed time that a group has to form.
    output_of({"modprobe", "--all", "algif_hash", "algif_skcipher", "cbc", "ecb", "hmac"});
    bus_.emplace();
}

void IwdTest::TearDownTestSuite() {
    bus_.reset();
}

void IwdTest::SetUp() {
    config = {.state_folder = scratch.path("state"), .timeout_factor = 3};
    transport = link::make_wifi_direct_transport(config);
}

void IwdTest::TearDown() {
    if (HasFailure())
        std::printf("The source said:\n%s", user.steps.c_str());
}

Result<std::vector<link::Sink>> IwdTest::scan_for_one() {
    std::vector<link::Sink> sinks;
    const auto keep = [&](const link::Sink& sink) { return sinks.push_back(sink), false; };
    return transport->scan(kPatience, keep, cancel.fd()).map([&] { return sinks; });
}

Result<IwdTest::Link> IwdTest::try_connect(const Peer& tv, const link::ConnectOptions& options) {
    return transport->connect({.address = tv.address()}, options, user, cancel.fd());
}

IwdTest::Link IwdTest::connect(const Peer& tv, const link::ConnectOptions& options) {
    auto link = try_connect(tv, options);
    if (!link)
        throw std::runtime_error(link.error().message);
    rtsp = (*link)->take_rtsp_socket();
    std::array<char, 16> reply{};
    if (!write_all(rtsp.get(),
                   "OPTIONS * RTSP/1.0\r\nCSeq: 1\r\nRequire: org.wfa.wfd1.0\r\n\r\n") ||
        !wait_readable(rtsp.get(), kPatience) || read(rtsp.get(), reply.data(), 15) < 0 ||
        std::string_view(reply.data()) != "RTSP/1.0 200 OK")
        throw std::runtime_error("the sink did not answer M1");
    return std::move(*link);
}

Error IwdTest::failure_of(const Peer& tv, const link::ConnectOptions& options) {
    const auto link = try_connect(tv, options);
    return link ? Error{"the connection succeeded"} : link.error();
}

Error IwdTest::await_loss(link::Link& link) {
    for (const Deadline end = deadline_after(kPatience); wait_for({link.fd()}, end).any();) {
        if (const auto alive = link.check(); !alive)
            return alive.error();
    }
    return {"the link was never lost"};
}

std::string IwdTest::state() const {
    std::string text = read_file(config.runtime_folder + "/iwd/journal", 4096).value_or("");
    for (const char* file : {"/proc/net/fib_trie", "/proc/net/route"})
        text += read_file(file, 1 << 20).value();
    for (const auto& netdev : link::list_netdevs())
        text += netdev.name + "\n";
    const std::string reply = output_of(
        {"dbus-send", "--system", "--print-reply", "--dest=net.connman.iwd", "/net/connman/iwd/0",
         "org.freedesktop.DBus.Properties.GetAll", "string:net.connman.iwd.p2p.Device"});
    return text + reply.substr(reply.find('\n'));
}

testing::AssertionResult IwdTest::returns_to(const std::string& before) const {
    if (eventually([&] { return state() == before; }))
        return testing::AssertionSuccess();
    return testing::AssertionFailure() << "before:\n" << before << "\nafter:\n" << state();
}

}  // namespace castport::test
