// SPDX-License-Identifier: MIT
// Wi-Fi Direct from the real iwd to a sink on the real wpa_supplicant, over simulated radios.

#include <sys/stat.h>

#include <csignal>
#include <future>

#include "tests/iwd/iwd_fixture.h"
#include "tests/support/eventually.h"
#include "tests/support/media.h"
#include "tests/support/text.h"
#include "userspace/lib/link/direct/pairings.h"
#include "userspace/lib/link/iwd/iwd.h"

namespace castport::test {
namespace {

const Arguments kTvBecomesOwner{"--go-intent", "15", "--temporary"};

Arguments with(Arguments arguments, const Arguments& more) {
    arguments.insert(arguments.end(), more.begin(), more.end());
    return arguments;
}

void tell_tv(const std::string& interface, const Arguments& command) {
    const Arguments wpa_cli{"wpa_cli", "-p/run/wpa_supplicant-tv", "-i" + interface};
    EXPECT_EQ(output_of(in_namespace("tv", with(wpa_cli, command))), "OK\n");
}

// `castport cast` with a small, still picture. A moving one would overload the simulated radio.
Arguments cast_to(const std::string& name) {
    return {"castport",   "cast",   name,         "--transport", "direct",    "--set",
            "patience=5", "--mode", "640x480@60", "--source",    "test:still"};
}

void await_pictures(Tv& tv) {
    await(tv, "first picture");
    tv.send("frames 5");
    await(tv, "frames: ");
}

void end_session(Tv& tv, Program& cast) {
    tv.send("teardown");
    EXPECT_EQ(cast.wait(), 0) << cast.output();
    EXPECT_EQ(tv.wait(), 0);
}

TEST_F(IwdTest, ASessionGivesPicturesAndLeavesNothingBehind) {
    const Iwd iwd;
    const std::string before = state();
    const std::string recording = scratch.path("session.ts");
    Tv tv(with(kTvBecomesOwner, {"--name", "Living room", "--record", recording}));
    Program cast(cast_to("Living room"));
    await(cast, "Wi-Fi Direct link is up (");
    await_pictures(tv);
    end_session(tv, cast);
    EXPECT_TRUE(returns_to(before));

    Fields video = stream_info(recording, "v:0");
    EXPECT_EQ(video["width"], "640");
    EXPECT_GE(std::stoi(video["nb_read_frames"]), 5);
}

TEST_F(IwdTest, ASinksDhcpServerGetsNoRouteButItsOwnAndItsDepartureIsNoticed) {
    const Iwd iwd;
    const std::string before = state();
    Tv tv(with(kTvBecomesOwner, {"--addresses", "dhcp"}));
    Link link = connect(tv);
    const std::string interface = link->interface();
    const std::string only_route = "192.168.173.1 dev " + interface + " proto static scope link \n";
    EXPECT_TRUE(contains(user.steps, " GHz). Waiting for the TV"));
    EXPECT_EQ(output_of({"ip", "route"}), only_route);
    EXPECT_EQ(output_of({"ip", "-6", "address", "show", interface}), "");
    EXPECT_EQ(output_of({"iw", interface, "get", "power_save"}), "Power save: off\n");

    // iwd does this when it renews the lease.
    output_of({"ip", "route", "add", "default", "via", "192.168.173.1"});
    ASSERT_TRUE(wait_readable(link->fd(), kPatience));
    EXPECT_TRUE(link->check());
    EXPECT_EQ(output_of({"ip", "route"}), only_route);

    tv.signal(SIGTERM);
    EXPECT_TRUE(contains(await_loss(*link).message, "the TV left"));
    link.reset();
    EXPECT_TRUE(returns_to(before));
}

TEST_F(IwdTest, AsOwnerItGivesTheSinkAnAddressAndIwdsEndIsNoticed) {
    Iwd iwd;
    // iwd admits only a client whose probe requests list push-button pairing. Those from a new
    // group interface of wpa_supplicant never do.
    tell_tv("wlan1", {"set", "config_methods", "push_button"});
    Tv tv({"--go-intent", "0", "--shared-interface"});
    const Link link = connect(tv);
    await(tv, "group: client");
    iwd.kill();
    EXPECT_TRUE(contains(await_loss(*link).message, "iwd stopped"));
}

TEST_F(IwdTest, ItJoinsAGroupAtTheSinksDeviceAddressByAPinThatIsShownAlready) {
    const auto set_tv_address = [](const std::string& address) {
        output_of(in_namespace(
            "tv",
            {"sh", "-ec", "ip link set wlan1 down; ip link set wlan1 address $0 up", address}));
    };
    const Iwd iwd;
    set_tv_address("42:00:00:00:01:00");
    {
        const Tv tv({"--own-group", "--shared-interface", "--fixed-pin", "12345670"});
        user.pin = [] { return "1111 5672"; };
        EXPECT_TRUE(contains(failure_of(tv).message, "the PIN was wrong"));
        user.pin = [] { return "1234 5670"; };
        EXPECT_NO_THROW(connect(tv));
    }
    set_tv_address("02:00:00:00:01:00");
}

TEST_F(IwdTest, EachSinkThatIwdCannotPairWithIsExplainedAndNothingIsLeftBehind) {
    const Iwd iwd;
    const std::string before = state();
    user.pin = [] { return "12345670"; };
    const std::vector<std::pair<Arguments, std::string>> cases{
        {{"--go-intent", "15"}, "the TV wants a persistent group"},
        {{"--own-group"}, "the TV runs its own group"},
        {{"--pin"}, "iwd cannot pair with this TV by PIN"},
        {{"--refuse"}, "the TV refused"},
    };
    for (const auto& [arguments, cause] : cases) {
        const Tv tv(arguments);
        EXPECT_TRUE(contains(failure_of(tv).message, cause));
    }
    EXPECT_TRUE(returns_to(before));
}

TEST_F(IwdTest, CancellingWhileTheGroupFormsLeavesNothingBehind) {
    const Iwd iwd;
    const std::string before = state();
    Tv tv(kTvBecomesOwner);
    auto failure = std::async(std::launch::async, [&] { return failure_of(tv); });
    await(tv, "pairing: ");
    cancel.set();
    EXPECT_EQ(failure.get().code, ECANCELED);
    EXPECT_TRUE(returns_to(before));
}

TEST_F(IwdTest, AConflictingAddressAndARadioThatIsSwitchedOffAreNamed) {
    const Iwd iwd;
    const Tv tv(kTvBecomesOwner);
    output_of({"ip", "address", "add", "192.168.173.9/24", "dev", "wlan0"});
    const std::string before = state();
    EXPECT_TRUE(contains(failure_of(tv).message, "belongs to the network on wlan0"));
    EXPECT_TRUE(returns_to(before));

    const auto block = [](const std::string& value) {
        output_of({"sh", "-c", "echo $0 | tee /sys/class/ieee80211/phy0/rfkill*/soft", value});
    };
    block("1");
    EXPECT_TRUE(eventually([] { return !link::inspect_iwd({}).value().radios.at(0).powered; }));
    EXPECT_TRUE(contains(failure_of(tv).message, "wlan0 is switched off"));
    block("0");
}

TEST_F(IwdTest, AfterACrashIwdEndsTheGroupAndRecoveryRestoresTheDevice) {
    const Iwd iwd;
    const std::string before = state();
    const Tv tv(kTvBecomesOwner);
    Program cast(cast_to(tv.address()));
    await(cast, "Wi-Fi Direct link is up");
    EXPECT_TRUE(transport->recover());
    EXPECT_EQ(scan_for_one().error().code, EBUSY);
    EXPECT_TRUE(contains(state(), "wlan0-p2p-cl"));

    cast.signal(SIGKILL);
    cast.wait();
    EXPECT_TRUE(eventually([&] { return !contains(state(), "wlan0-p2p-cl"); }));
    EXPECT_TRUE(contains(state(), "\"castport-guest\""));
    EXPECT_TRUE(transport->recover());
    EXPECT_TRUE(returns_to(before));
}

TEST_F(IwdTest, OneTransportAndTheDoctorFollowTheServiceThatIsRunning) {
    const auto doctor = [](const char* check) { return run({"castport", "doctor", check}).out; };
    const Tv tv({"--name", "Living room"});
    const link::Pairing pairing{.name = "Living room",
                                .owner_address = tv.address(),
                                .ssid = "DIRECT-ab",
                                .psk = std::string(64, '0')};
    ASSERT_TRUE(link::store_pairing(config.state_folder, tv.address(), pairing));

    // The bus could activate either service.
    EXPECT_TRUE(contains(scan_for_one().error().message, "start wpa_supplicant or iwd"));
    EXPECT_EQ(link::inspect_iwd({}).error().code, ESRCH);
    {
        const Iwd iwd("");
        const link::Sink sink = scan_for_one().value().at(0);
        EXPECT_EQ(sink.address, tv.address());
        EXPECT_EQ(sink.name, "Living room");
        EXPECT_TRUE(sink.paired);
        EXPECT_LT(sink.signal_dbm.value_or(0), 0);
        EXPECT_TRUE(contains(doctor("supplicant"), "has Wi-Fi Direct on wlan0"));
        EXPECT_TRUE(contains(doctor("dhcp"), "set EnableNetworkConfiguration=true"));
        EXPECT_TRUE(contains(failure_of(tv).message, "set EnableNetworkConfiguration=true"));

        EXPECT_EQ(transport->list_pairings().value().size(), 1U);
        EXPECT_TRUE(transport->forget(tv.address()));
        EXPECT_EQ(transport->list_pairings().value().size(), 0U);
    }
    // iwd deletes its interface when it stops.
    output_of({"iw", "phy0", "interface", "add", "wlan0", "type", "managed"});
    radios({"start", "source"});
    EXPECT_EQ(scan_for_one().value().at(0).address, tv.address());
    EXPECT_TRUE(contains(doctor("supplicant"), "by its control socket"));
    radios({"stop", "source"});

    radios({"start-bare", "source", "-u", "-i", "wlan0"});
    EXPECT_TRUE(contains(doctor("supplicant"), "on wlan0, by D-Bus"));
    radios({"stop", "source"});
}

// NetworkManager over iwd, with wlan0 on an access point that the third radio runs on channel 6.
class IwdHomeNetwork {
public:
    explicit IwdHomeNetwork(const Scratch& scratch) {
        radios({"start", "other", "-i", "wlan2", "-c", scratch.write("ap.conf", kAccessPoint)});
        output_of(
            in_namespace("other", {"ip", "address", "replace", "10.1.0.1/24", "dev", "wlan2"}));
        dhcp_server_.emplace(in_namespace(
            "other", {"dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", "--no-ping",
                      "--leasefile-ro", "--dhcp-range=10.1.0.2,10.1.0.2"}));
        await(*dhcp_server_, "IP range");
        chmod(scratch.write("home.nmconnection", kProfile).c_str(), 0600);
        const std::string settings =
            scratch.write("settings",
                          "[main]\nplugins=keyfile\ndns=none\nauth-polkit=false\n[device]\n"
                          "wifi.backend=iwd\nwifi.iwd.autoconnect=no\n[keyfile]\npath=" +
                              scratch.path(""));
        // With /sys read-only, NetworkManager does not wait for udev.
        const char* script =
            "mount -o remount,bind,ro /sys; mount -t tmpfs tmpfs /var/lib; "
            "mkdir /var/lib/NetworkManager; exec NetworkManager --debug --config \"$0\"";
        manager_.emplace(Arguments{"unshare", "--mount", "sh", "-ec", script, settings});
        await(*manager_, "(wlan0): Activation: successful");
    }

    ~IwdHomeNetwork() {
        manager_->signal(SIGTERM);
        manager_->wait();
        if (testing::Test::HasFailure() || std::uncaught_exceptions() > 0)
            std::printf("NetworkManager said:\n%s", manager_->output().c_str());
        EXPECT_NO_THROW(radios({"stop", "other"}));
    }

private:
    static constexpr const char* kAccessPoint =
        "network={\nssid=\"home\"\nmode=2\nfrequency=2437\nkey_mgmt=NONE\n}\n";
    static constexpr const char* kProfile =
        "[connection]\nid=home\ntype=wifi\n[wifi]\nssid=home\n"
        "[ipv4]\nmethod=auto\n[ipv6]\nmethod=ignore\n";

    std::optional<Program> dhcp_server_;
    std::optional<Program> manager_;
};

TEST_F(IwdTest, UnderNetworkManagerTheRefusedAddressIsExplainedAndTheStationStaysConnected) {
    const Iwd iwd;
    const IwdHomeNetwork home(scratch);
    std::string default_route;
    ASSERT_TRUE(eventually([&] {
        default_route = output_of({"ip", "route", "show", "default"});
        return contains(default_route, "via 10.1.0.1 dev wlan0");
    }));
    const std::string before = state();
    const std::string changes = "/sys/class/net/wlan0/carrier_changes";
    const std::string changes_before = read_file(changes, 64).value();

    Tv tv(with(kTvBecomesOwner, {"--addresses", "dhcp"}));
    // The simulated radio can use only one channel at a time, and iwd leaves the choice to the TV.
    tell_tv("p2p-dev-wlan1", {"p2p_set", "disallow_freq", "2412-2432,2442-7200"});
    Program cast(cast_to(tv.address()));
    await(tv, "group: owner on 2437 MHz");
    EXPECT_EQ(cast.wait(), 1);
    EXPECT_TRUE(contains(cast.err(), "NetworkManager gives no address"));
    EXPECT_EQ(output_of({"ip", "route", "show", "default"}), default_route);
    output_of({"busybox", "ping", "-c", "1", "-W", "60", "10.1.0.1"});
    EXPECT_TRUE(returns_to(before));
    EXPECT_EQ(read_file(changes, 64).value(), changes_before);
    tell_tv("p2p-dev-wlan1", {"p2p_set", "disallow_freq", "0"});
}

}  // namespace
}  // namespace castport::test
