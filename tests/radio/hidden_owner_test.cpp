// SPDX-License-Identifier: MIT
// Joining a sink that drops its P2P element once its user has accepted.

#include <fmt/format.h>

#include <future>

#include "tests/radio/fixture.h"
#include "tests/support/eventually.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/supplicant.h"

namespace castport::test {
namespace {

using link::reply_value;
using link::Supplicant;

void must(const Result<>& done) {
    if (!done)
        throw std::runtime_error(done.error().message);
}

void await_condition(const std::function<bool()>& done) {
    if (!eventually(done))
        throw std::runtime_error("the TV timed out");
}

// Owns a group until a source starts to join. It then becomes a plain access point with the same
// SSID and address.
class HiddenOwnerTv : public Peer {
public:
    HiddenOwnerTv() {
        radios({"start", "other"});
        Supplicant device = open("p2p-dev-wlan2");
        address_ = reply_value(device.ask("STATUS").value(), "p2p_device_address");
        // The group runs on wlan2 itself, as the access point will.
        for (const char* command :
             {"SET p2p_no_group_iface 1", "SET device_name Shy", "SET config_methods push_button",
              "SET wifi_display 1", "WFD_SUBELEM_SET 0 000600111c440032",
              "P2P_GROUP_ADD freq=2437"})
            must(device.execute(command));
        await_network();
        run(in_namespace("other", {"ip", "address", "add", "192.168.49.1/24", "dev", "wlan2"}));
    }

    ~HiddenOwnerTv() {
        if (accepting_.valid()) {
            EXPECT_NO_THROW(accepting_.get());
        }
        run(in_namespace("other", {"ip", "address", "flush", "wlan2"}));
        EXPECT_NO_THROW(radios({"stop", "other"}));
    }

    void accept() {
        accepting_ = std::async(std::launch::async, &HiddenOwnerTv::become_access_point, this);
    }

    void serve_dhcp() {
        dhcp_.emplace(in_namespace(
            "other",
            {"dnsmasq", "--keep-in-foreground", "--conf-file=/dev/null", "--pid-file", "--port=0",
             "--no-ping", "--leasefile-ro", "--dhcp-range=192.168.49.2,192.168.49.2"}));
    }

    void open_rtsp() {
        sink_.emplace(in_namespace(
            "other", {"castport-sink", "--connect", "192.168.49.2:7236", "--retry", "90"}));
    }

    // What the TV's wpa_supplicant has learned from the client's association request.
    std::string client() { return open("wlan2").ask("STA-FIRST").value(); }

private:
    Supplicant open(const std::string& interface) {
        return Supplicant::open("/run/wpa_supplicant-other/" + interface, scratch_.path(""),
                                kPatience)
            .value();
    }

    // Returns the network's SSID.
    std::string await_network() {
        std::string status;
        await_condition([&] {
            status = open("wlan2").ask("STATUS").value();
            return reply_value(status, "wpa_state") == "COMPLETED";
        });
        return std::string(reply_value(status, "ssid"));
    }

    bool source_has_heard() {
        for (const link::Netdev& netdev : link::list_netdevs()) {
            auto group = Supplicant::open("/run/wpa_supplicant/" + netdev.name, scratch_.path(""),
                                          kPatience);
            if (netdev.name.starts_with("p2p-") && group)
                return !group->ask("BSS 02:00:00:00:02:00").value().empty() &&
                       group->ask("GET bss_expiration_scan_count").value() != "2";
        }
        return false;
    }

    void become_access_point() {
        // The TV's user accepts only after the source's first scan.
        await_condition([&] { return source_has_heard(); });
        const std::string ssid = await_network();
        must(open("p2p-dev-wlan2").execute("P2P_GROUP_REMOVE wlan2"));
        Supplicant point = open("wlan2");
        const int id = std::stoi(point.ask("ADD_NETWORK").value());
        for (const std::string& field :
             Arguments{"ssid \"" + ssid + "\"", "mode 2", "frequency 2437", "proto RSN",
                       "key_mgmt WPA-PSK", "pairwise CCMP", "psk \"of the shy TV\""})
            must(point.execute(fmt::format("SET_NETWORK {} {}", id, field)));
        must(point.execute(fmt::format("SELECT_NETWORK {}", id)));
        await_network();
        must(point.execute("WPS_PBC"));
    }

    Scratch scratch_;
    std::future<void> accepting_;
    std::optional<Program> dhcp_;
    std::optional<Program> sink_;
};

TEST_F(RadioTest, ItJoinsAnOwnerThatDropsItsP2pElement) {
    HiddenOwnerTv tv;
    user.on_step = [&](const std::string& step) {
        if (step.starts_with("Joining"))
            tv.accept();
        else if (step.starts_with("Asking the TV for an IP address"))
            tv.serve_dhcp();
        else if (step.starts_with("Wi-Fi Direct link is up"))
            tv.open_rtsp();
    };
    const Link link = connect(tv);
    EXPECT_TRUE(said("no longer announces itself"));
    // Such a sink ignores a client that sends no P2P element.
    const std::string client = tv.client();
    EXPECT_EQ(reply_value(client, "p2p_device_name"), "Castport") << client;
    ask("source", "P2P_FLUSH");
}

}  // namespace
}  // namespace castport::test
