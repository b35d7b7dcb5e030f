// SPDX-License-Identifier: MIT
// Wi-Fi Direct with wpa_supplicant started in each way that systems start it. The radios can serve
// two channels at once, as those of most laptops can.

#include <sys/mount.h>

#include <csignal>
#include <filesystem>
#include <future>

#include "tests/radio/network_manager.h"
#include "tests/support/eventually.h"
#include "tests/support/text.h"
#include "userspace/lib/link/direct/dhcp.h"
#include "userspace/lib/link/direct/netdev.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

const Arguments kTvIsOwner{"--go-intent", "15"};
const Arguments kTvIsClient{"--go-intent", "0"};

// What busctl says about every interface of wpa_supplicant, or nothing if it is not on the bus.
std::string state_on_bus() {
    return run({"sh", "-c",
                "w=fi.w1.wpa_supplicant1; get() { busctl --auto-start=no get-property $w \"$@\"; };"
                "root=$(get /fi/w1/wpa_supplicant1 $w WFDIEs Interfaces); echo \"$root\";"
                "for path in $(echo \"$root\" | grep -o '/fi[^\"]*'); do "
                "get $path $w.Interface.P2PDevice P2PDeviceConfig PersistentGroups; done"})
        .out;
}

class Services : public RadioTest {
protected:
    static void SetUpTestSuite() {
        bus_.emplace();
        if (std::filesystem::exists("/sys/module/mac80211_hwsim"))
            return;
        radios({"up", "radios=4", "channels=2"});
        radios({"stop", "source"});
        // `castport cast` keeps its pairings in the default folder.
        ASSERT_EQ(mount("tmpfs", "/var/lib", "tmpfs", 0, nullptr), 0);
    }

    static void TearDownTestSuite() { bus_.reset(); }

    void SetUp() override {
        RadioTest::SetUp();
        config = {.timeout_factor = 3};
        forget();
    }

    void TearDown() override {
        run({CASTPORT_RADIOS, "stop", "source"});
        RadioTest::TearDown();
    }

    void forget() {
        std::filesystem::remove(config.state_folder + "/pairings");
        ask("tv", "REMOVE_NETWORK all");
    }

    // Starts the source's wpa_supplicant on D-Bus, with or without control sockets.
    static void start(bool with_sockets, Arguments options = {}) {
        options.insert(options.begin(), {with_sockets ? "start" : "start-bare", "source", "-u"});
        radios(options);
    }

    static Arguments cast_to(const Tv& tv) {
        return {"castport",    "cast",     tv.address(), "--transport",
                "direct",      "--source", "test:still", "--link-timeout-factor",
                "3",           "--mode",   "640x480@60", "--set",
                "patience=10", "--verbose"};
    }

    // Runs a session until the TV has decoded pictures, and returns what the source printed.
    static std::string run_session(Tv& tv) {
        Program cast(cast_to(tv));
        await(cast, "Wi-Fi Direct link is up");
        // The source must not block on its log.
        auto status = std::async(std::launch::async, [&] { return cast.wait(); });
        EXPECT_TRUE(tv.wait_for("first picture"));
        tv.send("teardown");
        EXPECT_EQ(status.get(), 0) << cast.output();
        return cast.output();
    }

    void expect_nothing_left() const {
        const std::string on_bus = state_on_bus();
        EXPECT_TRUE(on_bus.starts_with("ay 0\n")) << on_bus;
        for (const char* ours :
             {"Castport", "castport-guest", "IpAddr", "PersistentGroups/", "0 80 242 4"})
            EXPECT_FALSE(contains(on_bus, ours));
        for (const link::Netdev& netdev : link::list_netdevs())
            EXPECT_FALSE(netdev.name.starts_with("p2p-")) << netdev.name;
        EXPECT_FALSE(runs("dnsmasq") || runs("udhcpc"));
        EXPECT_TRUE(std::filesystem::is_empty(config.runtime_folder + "/direct"));
    }

    std::string error_of(const Peer& tv) {
        const auto link = try_connect(tv);
        return link ? "connected" : link.error().message;
    }

private:
    static inline std::optional<SystemBus> bus_;
};

// The parameter says whether wpa_supplicant has control sockets.
class EachInterface : public Services, public testing::WithParamInterface<bool> {};

TEST_F(Services, WithOnlyDbusAFreeRadioIsBorrowedAndGivenBackEvenAfterACrash) {
    start(false);
    {
        Tv tv(kTvIsOwner);
        EXPECT_TRUE(contains(run_session(tv), "through /fi/w1/wpa_supplicant1/"));
    }
    EXPECT_EQ(state_on_bus(), "ay 0\nao 0\n");

    forget();
    const Tv tv({"--go-intent", "0", "--addresses", "dhcp"});
    Program cast(cast_to(tv));
    await(cast, "Wi-Fi Direct link is up");
    cast.signal(SIGKILL);
    cast.wait();
    EXPECT_TRUE(contains(state_on_bus(), "castport-guest"));
    EXPECT_TRUE(link::make_direct_transport(config)->recover());
    EXPECT_EQ(state_on_bus(), "ay 0\nao 0\n");
    expect_nothing_left();
}

TEST_F(Services, APairingFromOneInterfaceResumesOnTheOtherAndStaysOutOfTheConfigurationFile) {
    start(true, {"-i", "wlan0", "-c", scratch.write("wpa.conf", "update_config=1\n")});
    const std::string sockets = config.control_folder;
    const std::string no_sockets = scratch.path("none");
    for (const Arguments& role : {kTvIsOwner, kTvIsClient}) {
        forget();
        for (const std::string& folder : {no_sockets, sockets, no_sockets}) {
            const bool paired = !link::make_direct_transport(config)->list_pairings()->empty();
            config.control_folder = folder;
            const Tv tv(role);
            const Link link = connect(tv);
            EXPECT_NE(said("Pairing"), paired) << folder;
            EXPECT_TRUE(said("(2.4 GHz)"));
            EXPECT_FALSE(contains(scratch.read("wpa.conf"), "psk="));
        }
    }
    EXPECT_FALSE(contains(scratch.read("wpa.conf"), "Castport"));
    expect_nothing_left();
}

TEST_F(Services, OverDbusEachFailureNamesItsCause) {
    start(false, {"-i", "wlan0", "-c", "/dev/null"});
    EXPECT_TRUE(contains(error_of(Tv({"--refuse"})), "the TV refused"));
    {
        Tv tv({"--pin", "--go-intent", "15"});
        user.pin = [&] {
            std::string pin = await(tv, "PIN: ").substr(5, 8);
            pin[0] = pin[0] == '1' ? '2' : '1';
            return pin;
        };
        EXPECT_TRUE(contains(error_of(tv), "the PIN was wrong"));
    }
    expect_nothing_left();
    {
        Tv tv({"--own-group", "--pin"});
        user.pin = [&] { return await(tv, "PIN: ").substr(5, 8); };
        const Link link = connect(tv);
        EXPECT_EQ(output_of({"iw", link->interface(), "get", "power_save"}), "Power save: off\n");
        tv.signal(SIGTERM);
        EXPECT_EQ(await_loss(*link).code, ESHUTDOWN);
    }
    const Tv tv({"--own-group"});
    {
        const Link link = connect(tv);
        radios({"away", "tv"});
        const Error loss = await_loss(*link);
        radios({"back", "tv"});
        EXPECT_TRUE(contains(loss.message, "the TV stopped answering"));
    }
    expect_nothing_left();
    user.on_step = [](const std::string& step) {
        if (step.starts_with("Looking"))
            radios({"stop", "source"});
    };
    EXPECT_TRUE(contains(error_of(tv), "wpa_supplicant stopped"));
}

TEST_F(Services, DbusIsUsedWhenRepliesCannotReachOurSocket) {
    std::filesystem::create_directories(config.runtime_folder);
    const auto start_confined = [](const std::string& options) {
        output_of({"unshare", "--mount", "sh", "-ec",
                   "mount -t tmpfs tmpfs /run/castport; \"$0\" start source -i wlan0 " + options,
                   CASTPORT_RADIOS});
    };
    const Tv tv(kTvIsOwner);
    start_confined("");
    config.timeout_factor = 0.1;
    EXPECT_TRUE(contains(error_of(tv), "SELinux or AppArmor"));
    radios({"stop", "source"});

    start_confined("-u");
    config.timeout_factor = 3;
    connect(tv);
    expect_nothing_left();
}

TEST_F(Services, ASearchThatFindsNothingAsAPcGoesOnAsASmartphone) {
    start(false, {"-i", "wlan0", "-c", "/dev/null"});
    const auto type_seen_by_tv = [&] {
        const std::string peer = ask("tv", "P2P_PEER 42:00:00:00:00:00");
        return std::string(link::reply_value(peer, "pri_dev_type"));
    };
    for (const auto& [setting, type] :
         {std::pair("auto", "1-0050F204-1"), std::pair("1-0050F204-9", "1-0050F204-9")}) {
        config.device_type = setting;
        forget();
        const Tv tv(kTvIsOwner);
        const Link link = connect(tv);
        EXPECT_EQ(type_seen_by_tv(), type);
    }
    config.device_type = "laptop";
    EXPECT_TRUE(contains(error_of(Peer("42:00:00:00:01:00")), "does not accept 'laptop'"));

    config.device_type = "auto";
    config.timeout_factor = 2;
    forget();
    const Tv tv(kTvIsOwner);
    radios({"away", "tv"});
    const auto returns = std::async(std::launch::async, [] {
        EXPECT_TRUE(
            eventually([] { return bool(contains(state_on_bus(), "0 10 0 80 242 4 0 5")); }));
        radios({"back", "tv"});
    });
    const Link link = connect(tv);
    returns.wait();
    EXPECT_EQ(type_seen_by_tv(), "10-0050F204-5");
}

TEST_F(Services, EachDhcpClientGetsALeaseAndConfiguresNothing) {
    output_of({"sh", "-ec",
               "ip link add ours up type veth peer name theirs netns other;"
               "ip -n other address add 192.168.49.1/24 dev theirs; ip -n other link set theirs up;"
               "cd /usr/sbin; cp udhcpc dhclient dnsmasq \"$0\"; mount --bind \"$0\" /usr/sbin",
               scratch.path("")});
    const Program server(in_namespace(
        "other",
        {"dnsmasq", "--keep-in-foreground", "--conf-file=/dev/null", "--pid-file", "--port=0",
         "--no-ping", "--leasefile-ro", "--dhcp-range=192.168.49.2,192.168.49.9"}));
    for (const std::string client : {"udhcpc", "dhclient", "busybox"}) {
        EXPECT_EQ(link::find_dhcp_client("ours").at(0), client);
        auto dhcp = link::Dhcp::start_client("ours").value();
        while (!dhcp.lease() && wait_readable(dhcp.fd(), kPatience) && dhcp.read()) {
        }
        EXPECT_EQ(link::to_string(dhcp.lease().value_or(link::Addresses()).theirs), "192.168.49.1")
            << client;
        EXPECT_EQ(output_of({"ip", "-4", "address", "show", "ours"}), "");
        std::filesystem::remove("/usr/sbin/" + client);
    }
    output_of({"sh", "-ec", "umount -l /usr/sbin; ip link delete ours"});
}

TEST_P(EachInterface, OfTwoRadiosTheOneWithTheP2pDeviceIsUsed) {
    start(GetParam(), {"-i", "wlan3", "-c", "/dev/null", "-N", "-i", "wlan0", "-c", "/dev/null"});
    Tv tv(kTvIsOwner);
    config.interface = "wlan0";
    EXPECT_TRUE(contains(error_of(tv), "has chosen wlan3, not wlan0"));
    EXPECT_TRUE(contains(run_session(tv), GetParam() ? "using the radio wlan3 through /run/"
                                                     : "using the radio wlan3 through /fi/"));
    expect_nothing_left();
}

TEST_P(EachInterface, UnderNetworkManagerTheStationKeepsItsNetworkAndDoesNotScan) {
    start(GetParam());
    const HomeNetwork home(scratch);
    // Left to itself, this TV owns groups on channel 11.
    ask("tv", "SET p2p_oper_reg_class 81");
    ask("tv", "SET p2p_oper_channel 11");
    {
        Tv tv(kTvIsOwner);
        run_session(tv);
        EXPECT_TRUE(contains(tv.output(), "group: owner on 2437 MHz"));
    }

    // A TV that lacks the station's channel.
    forget();
    {
        Tv tv(kTvIsOwner);
        ask("tv", "P2P_SET disallow_freq 2437");
        const Link link = connect(tv);
        EXPECT_TRUE(said("The TV is on 2462 MHz and the Wi-Fi network is on 2437 MHz"));
        EXPECT_TRUE(contains(link->channel_warning(), "2462 MHz"));

        Program scan({"iw", "wlan0", "scan", "passive"});
        EXPECT_TRUE(eventually([&] {
            wait_readable(link->fd(), kPatience);
            return !link->check() || scan.wait(0ms) >= 0;
        }));
        scan.wait();
        EXPECT_TRUE(contains(scan.output(), "scan aborted"));
        EXPECT_TRUE(link->take_scan_time());
        EXPECT_TRUE(link->check());
    }
    EXPECT_TRUE(home.is_undisturbed());
    EXPECT_FALSE(contains(output_of({"nmcli", "-t", "connection"}), "Castport"));
    expect_nothing_left();
}

INSTANTIATE_TEST_SUITE_P(Wpa, EachInterface, testing::Bool(), [](const auto& with_sockets) {
    return with_sockets.param ? "ControlSocket" : "Dbus";
});

}  // namespace
}  // namespace castport::test
