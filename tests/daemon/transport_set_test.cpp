// SPDX-License-Identifier: MIT
// Which transport a connection takes, and when a search ends.
#include "userspace/lib/session/transport_set.h"

#include "tests/daemon/fixture.h"

namespace castport::test {
namespace {

using link::TransportKind;

class IdleLink final : public link::Link {
    Fd take_rtsp_socket() override { return {}; }
    std::string interface() const override { return {}; }
    int fd() const override { return -1; }
    Result<> check() override { return {}; }
};

struct FakeTransport final : link::Transport {
    Result<> scan(std::chrono::milliseconds duration,
                  const std::function<bool(const link::Sink&)>& found, int cancel) override {
        for (const link::Sink& sink : sinks)
            found(sink);
        ran_out = !wait_readable(cancel, duration);
        return {};
    }
    Result<std::unique_ptr<link::Link>> connect(const link::Sink& /*sink*/,
                                                const link::ConnectOptions& /*options*/,
                                                link::Prompter& /*prompter*/,
                                                int /*cancel*/) override {
        ++attempts;
        return outcome.map(
            []() -> std::unique_ptr<link::Link> { return std::make_unique<IdleLink>(); });
    }
    Result<> check_privacy(const link::Sink& /*sink*/) const override { return privacy; }
    Result<std::vector<link::Sink>> list_pairings() const override { return pairings; }

    std::vector<link::Sink> sinks;
    std::vector<link::Sink> pairings;
    Result<> outcome;
    Result<> privacy;
    int attempts = 0;
    bool ran_out = false;
};

class TransportChoice : public testing::Test, link::Prompter {
protected:
    static link::Sink den_direct() { return {.address = "02:00:00:00:00:01", .name = "Den TV"}; }
    static link::Sink den_on_network(const char* announced_address) {
        return {.transport = TransportKind::Network,
                .address = "10.0.0.4:7250",
                .name = "Den TV",
                .direct_address = announced_address};
    }

    // Returns the transport that was used, or the error.
    std::string connect(const connection::Target& target,
                        std::chrono::milliseconds scan_time = std::chrono::milliseconds(200)) {
        if (!set_) {
            connection::Transports transports;
            transports[TransportKind::Direct].reset(&direct);
            transports[TransportKind::Network].reset(&network);
            set_.emplace(connection::LinkConfig{.scan_time = scan_time}, std::move(transports));
        }
        const auto linked =
            set_->find(
                    target, [](const auto&) {}, -1)
                .and_then([&](const auto& sink) { return set_->connect(sink, target, *this, -1); });
        return linked ? connection::to_string(linked->transport) : linked.error().message;
    }

    // The set owns these from the first connect() on.
    FakeTransport& direct = *new FakeTransport;
    FakeTransport& network = *new FakeTransport;

private:
    void step(const std::string& /*text*/) override {}
    Result<std::string> ask_pin(int /*cancel*/) override { return fail("nobody is there"); }

    std::optional<connection::TransportSet> set_;
};

TEST_F(TransportChoice, APartOfAPairedNameEndsTheSearchAtOnce) {
    direct.sinks = direct.pairings = {den_direct()};
    EXPECT_EQ(connect({"den"}, std::chrono::seconds(30)), "direct");
    EXPECT_FALSE(direct.ran_out);
}

TEST_F(TransportChoice, APartOfAnyOtherNameTakesAWholeScan) {
    direct.sinks = {den_direct()};
    direct.pairings = {{.address = "02:00:00:00:00:02", .name = "Den TV, upstairs"}};
    EXPECT_EQ(connect({"den"}), "direct");
    EXPECT_TRUE(direct.ran_out);
}

TEST_F(TransportChoice, APairedNameOnTheNetworkNeedsTheAddressOfThatTv) {
    direct.pairings = {den_direct()};
    for (const char* announced : {"", "02:00:00:00:00:09"}) {
        network.sinks = {den_on_network(announced)};
        direct.sinks = {};
        EXPECT_TRUE(
            contains(connect({"den tv"}), "does not announce the address of the paired TV"));
        direct.sinks = {den_direct()};
        EXPECT_EQ(connect({"den tv"}), "direct");
    }
    EXPECT_EQ(network.attempts, 0);
    EXPECT_EQ(connect({"den tv", TransportKind::Network}), "network");

    direct.sinks = {};
    network.sinks = {den_on_network("02:00:00:00:00:01")};
    EXPECT_EQ(connect({"den tv"}), "network");
}

TEST_F(TransportChoice, ANetworkThatIsNotPrivateIsUsedOnlyOnRequest) {
    network.sinks = {den_on_network("")};
    network.privacy = fail("the Wi-Fi network is open", EACCES);
    EXPECT_TRUE(contains(connect({"den"}), "is open; to use it anyway, add `--transport network`"));
    direct.sinks = {den_direct()};
    EXPECT_EQ(connect({"den"}), "direct");
    EXPECT_EQ(network.attempts, 0);
    EXPECT_EQ(connect({"den", TransportKind::Network}), "network");
    EXPECT_EQ(connect({"10.0.0.4"}), "network");
}

TEST_F(TransportChoice, AnyFailureOnTheNetworkButACancellationLeadsToWifiDirect) {
    network.sinks = {den_on_network("02:00:00:00:00:01")};
    for (const int code : {ETIMEDOUT, ECONNREFUSED, EPROTO, link::kDeclined}) {
        network.outcome = fail("no luck", code);
        EXPECT_EQ(connect({"den"}), "direct") << code;
    }
    EXPECT_EQ(connect({"den", TransportKind::Network}), "no luck");
    direct.outcome = fail("out of range");
    EXPECT_EQ(connect({"den"}), "out of range. Before that, on the same network: no luck");
    network.outcome = fail("cancelled", ECANCELED);
    EXPECT_EQ(connect({"den"}), "cancelled");
}

}  // namespace
}  // namespace castport::test
