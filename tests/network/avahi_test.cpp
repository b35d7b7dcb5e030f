// SPDX-License-Identifier: MIT
// Discovery through the real Avahi, on a dummy network inside the guest.
#include <csignal>

#include "tests/network/guest.h"
#include "tests/network/rig.h"
#include "tests/support/sink.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

class Avahi : public NetworkRig {
protected:
    void SetUp() override {
        ASSERT_TRUE(in_guest()) << "run this with ./run vm";
        shell(
            "modprobe dummy numdummies=0; ip link add lan type dummy; "
            "ip address add 192.0.2.1/24 dev lan; ip link set lan multicast on up");
    }
    void TearDown() override {
        if (in_guest())
            shell("ip link delete lan");
    }

    // Stops at the first sink that it finds.
    Result<> scan(std::chrono::milliseconds duration = kPatience) {
        const auto keep = [&](const link::Sink& sink) {
            found_.push_back(sink);
            return false;
        };
        return make_network_transport(config_)->scan(duration, keep, cancel_.fd());
    }

    std::vector<link::Sink> found_;
};

TEST_F(Avahi, APublishedSinkWithAHostileNameIsFoundAndConnectedTo) {
    const Service bus = start_system_bus();
    const Service avahi = start_avahi();
    const std::string name = "TV\x1b[2J\"$(id)\" %s a.b\\ \u202eé";
    const Arguments command{"castport-sink", "--network", "192.0.2.1:0",      "--publish",
                            "--name",        name,        "--publish-direct", "02:AB:00:00:00:01"};
    Program sink(command);
    const std::string listening = await(sink, "listening: ");

    ASSERT_TRUE(scan());
    ASSERT_EQ(found_.size(), 1U);
    EXPECT_EQ(found_[0].transport, link::TransportKind::Network);
    EXPECT_EQ(found_[0].name, name);
    EXPECT_EQ("listening: " + found_[0].address, listening);
    EXPECT_EQ(found_[0].direct_address, "02:ab:00:00:00:01");

    const Finished twin = run(command);
    EXPECT_EQ(twin.status, 1);
    EXPECT_NE(twin.err.find("collision"), std::string::npos) << twin.err;

    const auto link = connect(found_[0].address).value();
    EXPECT_EQ(link->interface(), "lan");
    await(sink, "connected: 192.0.2.1:");
    sink.signal(SIGTERM);
    EXPECT_EQ(await_loss(*link).code, ESHUTDOWN);
}

TEST_F(Avahi, AScanThatFindsNothingSucceedsAndCanBeCancelled) {
    const Service bus = start_system_bus();
    const Service avahi = start_avahi();
    EXPECT_TRUE(scan(200ms));
    cancel_.set();
    EXPECT_TRUE(fails_with(scan(), ECANCELED, "cancelled"));
    EXPECT_TRUE(found_.empty());
}

TEST_F(Avahi, WithoutAvahiAScanGivesTheRemedyAndAnAddressStillWorks) {
    EXPECT_TRUE(fails_with(scan(), ENOTCONN, "start avahi-daemon"));
    const Service bus = start_system_bus();
    EXPECT_TRUE(fails_with(scan(), ENOTCONN, "start avahi-daemon"));
    Program sink({"castport-sink", "--network", "192.0.2.1:7250"});
    await(sink, "listening: ");
    EXPECT_TRUE(connect("192.0.2.1"));
}

TEST_F(Avahi, ASinkThatFallsSilentIsNoticed) {
    Program sink({"castport-sink", "--network", "192.0.2.1:7250"});
    await(sink, "listening: ");
    config_.timeout_factor = 0.5;
    const auto link = connect("192.0.2.1").value();
    shell("ip address flush dev lan");
    EXPECT_EQ(await_loss(*link).message.find("lost the connection to the TV: the connection broke"),
              0U);
}

}  // namespace
}  // namespace castport::test
