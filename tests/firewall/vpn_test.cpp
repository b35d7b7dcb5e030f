// SPDX-License-Identifier: MIT
// Sessions under the routing rule of a Tailscale exit node. tcpdump watches the tunnel.
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "tests/firewall/rig.h"
#include "tests/support/eventually.h"
#include "userspace/lib/base/text.h"

namespace castport::test {
namespace {

constexpr const char* kOffer =
    "wfd_video_formats: 00 00 01 08 00000001 00000000 00000040 00 0000 0000 00 none none\n"
    "wfd_audio_codecs: LPCM 00000002 00\n"
    "wfd_uibc_capability: input_category_list=GENERIC;generic_cap_list=Keyboard;"
    "hidc_cap_list=none;port=none\n";

// The sockets of the session's processes, as ss lists them.
std::string session_sockets() {
    return run({"sh", "-c", "ss -Htuanp | grep -E '\"castport(-host)?\"'"}).out;
}

class Vpn : public testing::Test {
protected:
    void SetUp() override {
        ASSERT_TRUE(in_guest()) << "run this with ./run vm";
        shell("modprobe --all tun uinput uhid");
        device_.reset(open("/dev/net/tun", O_RDWR | O_CLOEXEC));
        ifreq request{.ifr_ifrn = {"tunnel"}};
        request.ifr_flags = IFF_TUN | IFF_NO_PI;
        ASSERT_EQ(ioctl(device_.get(), TUNSETIFF, &request), 0);
        shell(R"(ip address add 100.64.0.1/32 dev tunnel
                 ip link set tunnel up
                 ip route add default dev tunnel table 52)");
        watcher_.emplace(
            Arguments{"tcpdump", "-Z", "root", "-qnl", "--immediate-mode", "-i", "tunnel", "ip"},
            "listening on");
    }
    void TearDown() override {
        if (in_guest())
            shell(R"(while ip rule delete pref 5270; do :; done
                     echo 0 >/proc/sys/net/ipv4/conf/all/rp_filter)");
    }

    static void turn_on() { shell("ip rule add pref 5270 lookup 52"); }
    static void filter_strictly() { shell("echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter"); }

    // The packets that went into the tunnel before one that we send there now.
    std::string leaked() {
        shell("bash -c 'echo >/dev/udp/203.0.113.9/9'");
        const std::string marker = await(*watcher_, "203.0.113.9");
        return watcher_->out().substr(0, watcher_->out().find(marker));
    }

    void cast_with_vpn(Over transport, bool from_the_start, const Arguments& tv_arguments = {}) {
        Arguments arguments{"--cursor", "--m3", scratch_.write("offer", kOffer)};
        arguments.insert(arguments.end(), tv_arguments.begin(), tv_arguments.end());
        RemoteTv tv(transport, arguments);
        if (from_the_start)
            turn_on();
        Program cast(tv.cast_command({"--input", "--link-timeout-factor", "3"}));
        ASSERT_TRUE(cast.wait_for("Monitor plugged in", 2 * kPatience)) << cast.output();
        await(tv, "first picture");
        if (!from_the_start)
            turn_on();
        tv.await_pictures();
        // This needs RTSP in both directions.
        tv.send("pause");
        await(cast, "paused");
        tv.send("play");
        await(cast, "playing");
        tv.await_pictures();

        const std::string sockets = session_sockets();
        const std::string interface = transport == Over::Lan ? "%lan:" : "%p2p-";
        for (const std::string_view line : split(sockets, "\n"))
            EXPECT_TRUE(contains(line, interface));
        // RTSP, RTP, RTCP, the cursor, the input channel, and on the LAN the signalling.
        EXPECT_EQ(split(sockets, "\n").size(), transport == Over::Lan ? 6U : 5U) << sockets;
        EXPECT_TRUE(contains(sockets, ":7237 "));
        const size_t port = sockets.find(":7239 ");
        ASSERT_NE(port, std::string::npos) << sockets;
        const size_t start = sockets.rfind(' ', port) + 1;
        const std::string ours = sockets.substr(start, sockets.find('%', start) - start);
        Program input({"nsenter",
                       transport == Over::Lan ? "--net=/run/netns/lan" : "--net=/run/netns/tv",
                       "bash", "-c", "exec 3<>/dev/tcp/" + ours + "/7239; read -r"});
        await(cast, "input: on");

        EXPECT_EQ(leaked(), "");
        cast.signal(SIGTERM);
        EXPECT_EQ(cast.wait(), 0) << cast.output();
    }

    Scratch scratch_;
    Fd device_;
    std::optional<Service> watcher_;
};

TEST_F(Vpn, BeforeAWifiDirectSessionWithAStrictReversePathFilter) {
    filter_strictly();
    cast_with_vpn(Over::Direct, true, {"--go-intent", "0", "--addresses", "dhcp"});
}

TEST_F(Vpn, DuringAWifiDirectSessionWithAStrictReversePathFilter) {
    filter_strictly();
    cast_with_vpn(Over::Direct, false, {"--go-intent", "15"});
}

TEST_F(Vpn, BeforeASessionOnTheSameNetwork) {
    cast_with_vpn(Over::Lan, true);
}

TEST_F(Vpn, DuringASessionOnTheSameNetwork) {
    cast_with_vpn(Over::Lan, false);
}

TEST_F(Vpn, AStrictReversePathFilterOnTheLanIsNamed) {
    make_lan();
    filter_strictly();
    turn_on();
    EXPECT_TRUE(contains(cast_error(Over::Lan), "reverse-path filter of lan"));
    EXPECT_EQ(leaked(), "");
}

TEST_F(Vpn, AKillSwitchInTheRoutingRulesIsNamedAndObeyed) {
    make_lan();
    turn_on();
    shell("ip rule add pref 5270 prohibit");
    EXPECT_TRUE(contains(cast_error(Over::Lan), "forbids traffic to 192.0.2.2 on lan"));
    EXPECT_EQ(leaked(), "");
}

TEST_F(Vpn, TheHostBindsTheSocketOfADriverThatDoesNot) {
    RemoteTv tv(Over::Lan, {});
    turn_on();
    Program cast(
        {"castport", "cast", "192.0.2.2", "--source", "test:still", "--driver", UNBOUND_DRIVER});
    EXPECT_TRUE(eventually([] {
        return contains(run({"ss", "-Huan", "dport", "19000"}).out, "%lan:");
    })) << cast.output();
    cast.signal(SIGTERM);
    cast.wait();
    const std::string packets = leaked();
    EXPECT_FALSE(contains(packets, ".19000")) << packets;
}

// The TV's packets arrive on the other interface, as they may on a docked laptop.
TEST_F(Vpn, TwoInterfacesOnOneNetworkStillWork) {
    make_lan();
    shell(R"(ip link add second up type veth peer name second netns lan
             ip address add 192.0.2.3/24 dev second metric 600
             ip -n lan link set second up
             ip -n lan route add 192.0.2.1 dev second src 192.0.2.2)");
    EXPECT_TRUE(casts(Over::Lan));
    shell("ip link delete second");
}

}  // namespace
}  // namespace castport::test
