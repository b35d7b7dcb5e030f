// SPDX-License-Identifier: MIT
// The connector's state during a session, and after each kind of failure.
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "tests/guest/fixture.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/base/text.h"
#include "wfd/edid.h"

namespace castport::test {
namespace {

using Names = std::vector<std::string>;

bool contains(const std::string& text, const std::string& part) {
    return text.find(part) != std::string::npos;
}

void expect_one_line(Program& program, const std::string& cause) {
    const int status = program.wait();
    EXPECT_TRUE(status > 0 && status < 128) << status;
    EXPECT_TRUE(contains(program.err(), cause)) << program.output();
    EXPECT_EQ(std::ranges::count(program.err(), '\n'), 1) << program.err();
}

void expect_no_host() {
    EXPECT_EQ(run({"busybox", "pidof", "castport-host"}).out, "");
}

class Connector : public GuestTest {
protected:
    void expect_unplugged() const {
        EXPECT_FALSE(card_.connected());
        EXPECT_EQ(card_.modes(), Names{});
        EXPECT_EQ(card_.edid().size(), 0U);
    }
    void expect_clean_failure(Program& source, const std::string& cause) const {
        expect_one_line(source, cause);
        expect_unplugged();
        expect_no_host();
    }
    Arguments with_edid(Arguments arguments, const std::vector<uint8_t>& edid) const {
        arguments.insert(arguments.end(), {"--edid", scratch_.write("edid", to_hex(edid))});
        return arguments;
    }

    Card card_;
};

TEST_F(Connector, TARGET5_TARGET6_IsPluggedInOnlyDuringASession) {
    expect_unplugged();
    Cast source(with_long_timeouts());
    expect_unplugged();

    Sink tv(source.address(), offering());
    ASSERT_TRUE(card_.take_hotplug());
    EXPECT_TRUE(card_.connected());
    EXPECT_EQ(card_.modes(), Names{"640x360@30"});
    EXPECT_EQ(wfd::edid_name(card_.edid()), "Test TV");

    EXPECT_EQ(tv.finish(), 0) << tv.output();
    EXPECT_EQ(source.wait(), 0) << source.output();
    EXPECT_TRUE(card_.take_hotplug());
    expect_unplugged();
    expect_no_host();
}

TEST_F(Connector, TARGET7_TARGET11_MODE1_MODE2_HasTheSinksEdidAndOnlyNegotiableModes) {
    const auto edid = wfd::build_edid(
        "Bedroom", std::vector<wfd::Mode>{{1920, 1080, 60}, {800, 480, 30}, {640, 360, 30}});
    // The sink's decoder lacks 1920x1080. The decoder has 720x480i and 960x540, which the monitor
    // lacks.
    connect({}, with_edid(offering("5 0 141"), edid));
    EXPECT_EQ(card_.modes(), (Names{"640x360@30", "640x480@60", "800x480@30"}));
    EXPECT_EQ(card_.edid(), edid);
    EXPECT_EQ(card_.property("technology"), "Miracast");
    EXPECT_EQ(card_.property("monitor type"), "HDMI");

    const std::string listing = run({"modetest", "-M", "castport", "-c"}).out;
    for (const std::string& part :
         Names{"\tconnected\tVirtual-", " 800x480 30.00 ", " 640x360 30.00 ", " 640x480 60.00 ",
               to_hex(std::span(edid).first(16))})
        EXPECT_TRUE(contains(listing, part)) << part << " is not in:\n" << listing;
    EXPECT_FALSE(contains(listing, "1920x1080")) << listing;
}

TEST_F(Connector, TARGET11_GetsAValidEdidInPlaceOfACorruptOne) {
    auto edid = wfd::build_edid("Bedroom", {});
    edid[20] ^= 1;
    connect({}, with_edid(offering(), edid));
    const auto ours = card_.edid();
    const Finished checked = run(
        {"edid-decode", "--check", scratch_.write("ours", std::string(ours.begin(), ours.end()))});
    EXPECT_EQ(checked.status, 0) << checked.out;
    EXPECT_TRUE(contains(checked.out, "'Test TV'")) << checked.out;
}

TEST_F(Connector, SESSION2_IsUnpluggedWhenTheHostIsKilled) {
    connect();
    const kms_buffer& buffer = card_.dumb_buffer();
    card_.show(buffer);
    sink().await_pictures(2);
    ASSERT_EQ(kill(cast().host_pid(), SIGKILL), 0);
    expect_clean_failure(cast(), "killed");
    // A compositor keeps flipping until it handles the hotplug event.
    card_.commit({.buffer = &buffer});
}

TEST_F(Connector, SESSION2_IsUnpluggedWhenTheCommandIsKilled) {
    connect();
    const Fd host(static_cast<int>(syscall(SYS_pidfd_open, cast().host_pid(), 0)));
    ASSERT_TRUE(host);
    cast().signal(SIGKILL);
    ASSERT_TRUE(wait_readable(host.get(), kPatience));
    expect_unplugged();
}

TEST_F(Connector, SESSION1_StaysWithTheFirstSessionUntilItsSinkVanishes) {
    connect();
    Program second({"castport", "cast", "--listen", "127.0.0.1:0"});
    expect_one_line(second, "in use by another session");
    sink().await_pictures(2);
    EXPECT_TRUE(card_.connected());

    sink().signal(SIGKILL);
    expect_clean_failure(cast(), "the TV");
}

TEST_F(Connector, StaysUnpluggedWhenThePortIsInUse) {
    const Fd taken = listen_tcp(Endpoint::parse("127.0.0.1:0").value()).value();
    Program source({"castport", "cast", "--listen", Endpoint::local(taken.get())->to_string()});
    expect_clean_failure(source, "the port is in use");
}

TEST_F(Connector, StaysUnpluggedForAPeerThatDoesNotSpeakWifiDisplay) {
    Cast source(with_long_timeouts());
    const Fd peer = connect_tcp(Endpoint::parse(source.address()).value(), kPatience).value();
    ASSERT_TRUE(write_all(peer.get(), "GET / HTTP/1.1\r\n\r\n"));
    expect_clean_failure(source, "does not speak Wi-Fi Display");
}

TEST_F(Connector, StaysUnpluggedWithNoCommonMode) {
    LoopbackSession session(with_long_timeouts(), offering("4 0 0"));
    expect_clean_failure(session.cast, "no common mode");
}

class NoModule : public testing::Test {
protected:
    void SetUp() override { ASSERT_EQ(run({"modprobe", "--remove", "castport"}).err, ""); }
    void TearDown() override { ASSERT_EQ(run({"modprobe", "castport"}).err, ""); }
};

TEST_F(NoModule, IsNamedWithItsRemedy) {
    Program source({"castport", "cast", "--listen", "127.0.0.1:0"});
    expect_one_line(source, "the castport module is not loaded");
    EXPECT_TRUE(contains(source.err(), "modprobe")) << source.err();
    expect_no_host();
}

}  // namespace
}  // namespace castport::test
