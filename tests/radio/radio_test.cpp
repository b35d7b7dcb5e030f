// SPDX-License-Identifier: MIT
// Wi-Fi Direct between two real wpa_supplicants, over simulated radios.

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "tests/radio/network_manager.h"
#include "tests/support/eventually.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/supplicant.h"
#include "userspace/lib/link/listener.h"
#include "userspace/lib/link/nl80211.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

const Arguments kTvOwns{"--go-intent", "15"};
const Arguments kTvJoins{"--go-intent", "0"};
const Arguments kBlockRtsp{
    "nft",
    "add table ip hold; add chain ip hold in { type filter hook input priority 0; }; "
    "add rule ip hold in tcp dport 7236 drop"};
const Arguments kAllowRtsp{"nft", "delete table ip hold"};

bool contains(const std::string& text, std::string_view part) {
    return text.find(part) != std::string::npos;
}

std::string read_pin(Tv& tv) {
    return await(tv, "PIN: ").substr(5, 8);
}

// The TV's output up to its RTSP connection, which includes its role in the group and the
// frequency.
std::string setup_output(Tv& tv) {
    await(tv, "connected: ");
    return tv.output();
}

TEST_F(RadioTest, AScanMarksABusySinkKeepsItsNameAndHidesOtherDevices) {
    const std::string name = "a' p2p_dev_addr=0 name='b";
    const Tv tv({"--busy", "--name", name});
    radios({"start", "other"});
    ASSERT_EQ(ask("other", "P2P_LISTEN"), "OK\n");

    std::vector<link::Sink> sinks;
    const auto transport = link::make_direct_transport(config);
    const auto heard_other = [&] {
        return contains(ask("source", "P2P_PEER 42:00:00:00:02:00"), "REPORTED");
    };
    for (int round = 0; round < 30 && (sinks.empty() || !heard_other()); ++round) {
        const auto keep = [&](const link::Sink& sink) { return sinks.push_back(sink), true; };
        ASSERT_TRUE(transport->scan(2s, keep, cancel.fd()));
    }
    EXPECT_TRUE(heard_other());
    radios({"stop", "other"});
    ASSERT_FALSE(sinks.empty());
    for (const link::Sink& sink : sinks) {
        EXPECT_EQ(sink.address, tv.address());
        EXPECT_EQ(sink.name, name);
        EXPECT_TRUE(sink.busy);
    }

    const auto link = try_connect(tv);
    ASSERT_FALSE(link);
    EXPECT_EQ(link.error().code, EBUSY) << link.error().message;
}

TEST_F(RadioTest, AsClientItTakesAnAddressFromTheHandshakeAndLaterResumesTheGroup) {
    {
        Tv tv(kTvOwns);
        const Link link = connect(tv);
        EXPECT_TRUE(contains(setup_output(tv), "group: owner"));
        EXPECT_FALSE(runs("udhcpc"));
        EXPECT_EQ(output_of({"ip", "route"}), "192.168.173.1 dev " + link->interface() +
                                                  " proto kernel scope link src 192.168.173.2 \n");
        EXPECT_EQ(output_of({"ip", "-6", "address", "show", link->interface()}), "");
        EXPECT_EQ(output_of({"iw", link->interface(), "get", "power_save"}), "Power save: off\n");
        EXPECT_FALSE(contains(ask("source", "LIST_NETWORKS"), "DIRECT-"));
        const auto station = link::read_station(link->interface()).value_or(link::Station());
        EXPECT_GT(station.frames, 0U);
        EXPECT_GT(station.bit_rate, 0U);
    }
    Tv tv(kTvOwns);
    const Link link = connect(tv);
    EXPECT_FALSE(said("Pairing"));

    tv.signal(SIGTERM);
    EXPECT_EQ(await_loss(*link).code, ESHUTDOWN);
}

TEST_F(RadioTest, AsOwnerItGivesAnAddressInTheHandshakeResumesAndPairsAgainOnceForgotten) {
    {
        Tv tv(kTvJoins);
        const Link link = connect(tv);
        await(tv, "group: client");
        await(tv, "address: from the handshake");
    }
    {
        const Tv tv(kTvJoins);
        const Link link = connect(tv);
        EXPECT_FALSE(said("Pairing"));
    }
    const std::string old_pairing = scratch.read("state/pairings");
    ask("tv", "REMOVE_NETWORK all");
    const Tv tv(kTvJoins);
    const Link link = connect(tv);
    EXPECT_TRUE(said("no longer knows this computer"));
    EXPECT_NE(scratch.read("state/pairings"), old_pairing);
}

TEST_F(RadioTest, AsClientItAsksByDhcpAndNoticesASinkThatVanishes) {
    Tv tv({"--go-intent", "15", "--addresses", "dhcp"});
    const Link link = connect(tv);
    EXPECT_TRUE(said("Asking the TV for an IP address"));
    EXPECT_FALSE(contains(output_of({"ip", "route"}), "default"));

    radios({"away", "tv"});
    const Error loss = await_loss(*link);
    radios({"back", "tv"});
    EXPECT_EQ(loss.code, ECONNRESET) << loss.message;
}

TEST_F(RadioTest, AsOwnerItServesDhcpAndNoticesASinkThatVanishes) {
    Tv tv({"--go-intent", "0", "--addresses", "dhcp"});
    const Link link = connect(tv);
    await(tv, "address: from DHCP");

    radios({"away", "tv"});
    const Error loss = await_loss(*link);
    radios({"back", "tv"});
    EXPECT_EQ(loss.code, ECONNRESET) << loss.message;
}

TEST_F(RadioTest, ItJoinsAGroupThatTheSinkRunsAndLaterResumesIt) {
    {
        const Tv tv({"--own-group"});
        const Link link = connect(tv);
        EXPECT_TRUE(said("Joining"));
    }
    const Tv tv({"--own-group"});
    const Link link = connect(tv);
    EXPECT_FALSE(said("Joining"));
}

TEST_F(RadioTest, AWrongPinIsReportedAndTheRightPinPairs) {
    Tv tv({"--pin", "--go-intent", "15"});
    std::string pin;
    user.pin = [&] {
        pin = read_pin(tv);
        pin[0] = pin[0] == '1' ? '2' : '1';
        return pin;
    };
    const auto refused = try_connect(tv);
    ASSERT_FALSE(refused);
    EXPECT_EQ(refused.error().code, EKEYREJECTED) << refused.error().message;
    EXPECT_FALSE(contains(refused.error().message + user.steps, pin));
    EXPECT_TRUE(link::make_direct_transport(config)->list_pairings()->empty());

    await(tv, "visible: ");
    user.pin = [&] { return pin = read_pin(tv); };
    const Link link = connect(tv);
    EXPECT_FALSE(said(pin));
    EXPECT_EQ(link::make_direct_transport(config)->list_pairings()->size(), 1U);
}

TEST_F(RadioTest, ARefusalIsReported) {
    const Tv tv({"--refuse"});
    const auto link = try_connect(tv);
    ASSERT_FALSE(link);
    EXPECT_EQ(link.error().code, castport::link::kDeclined) << link.error().message;
}

TEST_F(RadioTest, CancellingWhileTheGroupFormsLeavesNothing) {
    const Tv tv(kTvJoins);
    user.on_step = [&](const std::string& text) {
        if (text.starts_with("Pairing"))
            cancel.set();
    };
    const auto link = try_connect(tv);
    ASSERT_FALSE(link);
    EXPECT_EQ(link.error().code, ECANCELED);
}

TEST_F(RadioTest, OnlyTheSinkGetsRtspAndNoScanDisturbsItsLink) {
    const Tv tv(kTvOwns);
    Fd stranger;
    user.on_step = [&](const std::string& text) {
        if (text.starts_with("Looking"))
            stranger = connect_tcp(*Endpoint::parse("127.0.0.1:7236"), kPatience).value();
    };
    const Link link = connect(tv);
    EXPECT_EQ(Endpoint::peer(rtsp.get())->host(), "192.168.173.1");
    char byte = 0;
    ASSERT_TRUE(wait_readable(stranger.get(), kPatience));
    EXPECT_EQ(read(stranger.get(), &byte, 1), 0);

    const auto scanned = link::make_direct_transport(config)->scan(
        1s, [](const auto&) { return true; }, -1);
    ASSERT_FALSE(scanned);
    EXPECT_EQ(scanned.error().code, EBUSY);
    EXPECT_TRUE(link::make_direct_transport(config)->recover());
    EXPECT_TRUE(link->check());
}

TEST_F(RadioTest, TheSinksAddressOnAnotherInterfaceGetsNoRtsp) {
    auto listener = link::Listener::open(0).value();
    const Endpoint port = Endpoint::parse("127.0.0.1:1")->with_port(listener.port());
    for (const std::string interface : {"wlan0", "lo"}) {
        const auto caller = connect_tcp(port, kPatience);
        ASSERT_TRUE(wait_readable(listener.fd(), kPatience));
        EXPECT_EQ(bool(listener.take({port.address, interface}).value()), interface == "lo");
    }
}

TEST_F(RadioTest, AKilledWpaSupplicantIsReportedAndARestartedOneWorks) {
    {
        const Tv tv(kTvJoins);
        const Link link = connect(tv);
        radios({"stop", "source", "KILL"});
        const Error loss = await_loss(*link);
        EXPECT_TRUE(contains(loss.message, "wpa_supplicant stopped")) << loss.message;
    }
    const Tv tv(kTvJoins);
    const auto without = try_connect(tv);
    radios({"start", "source"});
    ASSERT_FALSE(without);
    EXPECT_TRUE(contains(without.error().message, "wpa_supplicant is not running"));
    connect(tv);
}

TEST_F(RadioTest, RecoveryUndoesWhatAKilledProcessLeft) {
    const Tv tv({"--go-intent", "0", "--addresses", "dhcp"});
    const pid_t source = fork();
    if (source == 0) {
        const auto link = try_connect(tv);
        if (link)
            raise(SIGKILL);
        _exit(1);
    }
    int status = 0;
    const bool ended =
        eventually([&] { return waitpid(source, &status, WNOHANG) == source; }, 3 * kPatience);
    if (!ended)
        kill(source, SIGKILL);
    ASSERT_TRUE(ended);
    ASSERT_TRUE(WIFSIGNALED(status));
    EXPECT_TRUE(contains(state(), "p2p-wlan0-"));
    EXPECT_TRUE(runs("dnsmasq"));

    EXPECT_TRUE(link::make_direct_transport(config)->recover());
    EXPECT_FALSE(runs("dnsmasq"));
}

TEST_F(RadioTest, AsClientItAllowsChannelsOnWhichItMayNotStartANetwork) {
    const Tv tv(kTvOwns);
    const std::string accept_on_channel_36 =
        "P2P_CONNECT " + tv.address() + " pbc auth go_intent=0 freq=5180";
    user.on_step = [&](const std::string& text) {
        if (text.starts_with("Pairing")) {
            EXPECT_EQ(ask("source", accept_on_channel_36), "FAIL-CHANNEL-UNSUPPORTED\n");
        }
    };
    const Link link = connect(tv);
    EXPECT_NE(ask("source", accept_on_channel_36), "FAIL-CHANNEL-UNSUPPORTED\n");
    ask("source", "P2P_CANCEL");
}

TEST_F(RadioTest, ASinkThatDropsOutBeforeItOpensRtspMayJoinAgain) {
    const Tv tv(kTvJoins);
    // Hold RTSP back until the source has had time to see the departure.
    output_of(kBlockRtsp);
    std::jthread release;
    user.on_step = [&](const std::string& step) {
        if (!contains(step, "link is up"))
            return;
        release = std::jthread([] {
            std::this_thread::sleep_for(1s);
            output_of(kAllowRtsp);
        });
        const auto netdevs = link::list_netdevs();
        const auto group = std::ranges::find_if(
            netdevs, [](const auto& netdev) { return netdev.name.starts_with("p2p-"); });
        ASSERT_NE(group, netdevs.end());
        auto owner = link::Supplicant::open("/run/wpa_supplicant/" + group->name, scratch.path(""),
                                            kPatience);
        ASSERT_TRUE(owner);
        const std::string client = owner->ask("STA-FIRST").value_or("").substr(0, 17);
        EXPECT_TRUE(owner->execute("DISASSOCIATE " + client + " reason=4"));
    };
    EXPECT_TRUE(connect(tv)->check());
}

TEST_F(RadioTest, ASinkThatLeavesForGoodBeforeItOpensRtspIsNamedAsTheCause) {
    Tv tv(kTvJoins);
    output_of(kBlockRtsp);
    user.on_step = [&](const std::string& step) {
        if (contains(step, "link is up"))
            tv.signal(SIGTERM);
    };
    const auto link = try_connect(tv);
    output_of(kAllowRtsp);
    ASSERT_FALSE(link);
    EXPECT_TRUE(contains(link.error().message, "the TV left")) << link.error().message;
}

TEST_F(RadioTest, BesideNetworkManagerTheGroupSharesTheChannelOfAStationThatStaysUp) {
    const SystemBus bus;
    radios({"stop", "source"});
    radios({"start", "source", "-u"});
    {
        const HomeNetwork home(scratch);
        const std::string routes = output_of({"ip", "route"});
        const Arguments own_group{"--own-group", "--pin"};
        struct Step {
            Arguments role;
            bool resumes;
            bool over_dbus;
        };
        for (const auto& [role, resumes, over_dbus] :
             {Step{kTvOwns, false, true}, Step{kTvOwns, true, true}, Step{kTvOwns, true, false},
              Step{kTvJoins, false, false}, Step{own_group, false, false}}) {
            config.control_folder = over_dbus ? scratch.path("none") : "/run/wpa_supplicant";
            Tv tv(role);
            user.pin = [&] { return read_pin(tv); };
            if (!resumes)
                std::ignore = link::make_direct_transport(config)->forget(tv.address());
            const Link link = connect(tv);
            EXPECT_TRUE(contains(setup_output(tv), "on 2437 MHz"));
            EXPECT_TRUE(said("Wi-Fi Direct link is up (2.4 GHz)"));
            EXPECT_EQ(said("Pairing") || said("Joining"), !resumes);
            // NetworkManager's own request for push-button pairing must not reach the TV.
            if (resumes || role == own_group) {
                EXPECT_FALSE(contains(tv.output(), "pairing: "));
                EXPECT_FALSE(contains(tv.output(), "prompt: "));
            }
            // NetworkManager removes a group if it has not seen the peer in it after 5 s.
            if (resumes)
                std::this_thread::sleep_for(7s);
            EXPECT_TRUE(
                contains(output_of({"nmcli", "-t", "device"}), "wifi-p2p:connected:Castport"));
            EXPECT_TRUE(home.is_undisturbed());
            EXPECT_TRUE(link->check());
        }
        EXPECT_EQ(output_of({"ip", "route"}), routes);
    }
    radios({"stop", "source"});
    radios({"start", "source"});
}

}  // namespace
}  // namespace castport::test
