// SPDX-License-Identifier: MIT
// Joining a sink that drops its P2P element once its user has accepted.

#include <fmt/core.h>

#include <future>
#include <thread>

#include "tests/radio/air.h"
#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/direct/supplicant.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using link::reply_value;
using link::Supplicant;

void must(const Result<>& done) {
    if (!done)
        throw std::runtime_error(done.error().message);
}

void poll_until(const std::function<bool()>& done) {
    const auto deadline = std::chrono::steady_clock::now() + kPatience;
    while (!done()) {
        if (std::chrono::steady_clock::now() > deadline)
            throw std::runtime_error("the TV waited in vain");
        std::this_thread::sleep_for(100ms);
    }
}

// Owns a group until a source joins, and is then a plain access point of the same name and address.
class ShyTv : public Peer {
public:
    ShyTv() {
        radios({"start", "other"});
        Supplicant device = open("p2p-dev-wlan2");
        address_ = reply_value(device.ask("STATUS").value(), "p2p_device_address");
        // The group runs on wlan2 itself, as the access point will.
        for (const char* command :
             {"SET p2p_no_group_iface 1", "SET device_name Shy", "SET config_methods push_button",
              "SET wifi_display 1", "WFD_SUBELEM_SET 0 000600111c440032",
              "P2P_GROUP_ADD freq=2437"})
            must(device.order(command));
        await_network();
        run(in_namespace("other", {"ip", "address", "add", "192.168.49.1/24", "dev", "wlan2"}));
    }

    ~ShyTv() {
        if (accepting_.valid()) {
            EXPECT_NO_THROW(accepting_.get());
        }
        run(in_namespace("other", {"ip", "address", "flush", "wlan2"}));
        EXPECT_NO_THROW(radios({"stop", "other"}));
    }

    void accept() { accepting_ = std::async(std::launch::async, &ShyTv::become_plain, this); }

    void serve() {
        dhcp_.emplace(in_namespace(
            "other",
            {"dnsmasq", "--keep-in-foreground", "--conf-file=/dev/null", "--pid-file", "--port=0",
             "--no-ping", "--leasefile-ro", "--dhcp-range=192.168.49.2,192.168.49.2"}));
    }

    void call() {
        sink_.emplace(in_namespace(
            "other", {"castport-sink", "--connect", "192.168.49.2:7236", "--retry", "90"}));
    }

    // What its wpa_supplicant has read from the client's association.
    std::string client() { return open("wlan2").ask("STA-FIRST").value(); }

private:
    Supplicant open(const std::string& interface) {
        return Supplicant::open("/run/wpa_supplicant-other/" + interface, scratch_.path(""),
                                kPatience)
            .value();
    }

    // Returns its name.
    std::string await_network() {
        std::string status;
        poll_until([&] {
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

    void become_plain() {
        // Its user is slower than the source's first scan.
        poll_until([&] { return source_has_heard(); });
        const std::string ssid = await_network();
        must(open("p2p-dev-wlan2").order("P2P_GROUP_REMOVE wlan2"));
        Supplicant point = open("wlan2");
        const int id = std::stoi(point.ask("ADD_NETWORK").value());
        for (const std::string& field :
             Arguments{"ssid \"" + ssid + "\"", "mode 2", "frequency 2437", "proto RSN",
                       "key_mgmt WPA-PSK", "pairwise CCMP", "psk \"of the shy TV\""})
            must(point.order(fmt::format("SET_NETWORK {} {}", id, field)));
        must(point.order(fmt::format("SELECT_NETWORK {}", id)));
        await_network();
        must(point.order("WPS_PBC"));
    }

    Scratch scratch_;
    std::future<void> accepting_;
    std::optional<Program> dhcp_;
    std::optional<Program> sink_;
};

TEST_F(Air, ItJoinsAnOwnerThatDropsItsP2pElement) {
    ShyTv tv;
    user.on_step = [&](const std::string& step) {
        if (step.starts_with("Joining the group"))
            tv.accept();
        else if (step.starts_with("Asking the sink for an address"))
            tv.serve();
        else if (step.starts_with("Waiting for the sink"))
            tv.call();
    };
    const Link link = connect(tv);
    EXPECT_TRUE(said("no longer announces its group"));
    // Such a sink ignores a client that sends no P2P element.
    const std::string client = tv.client();
    EXPECT_EQ(reply_value(client, "p2p_device_name"), "Castport") << client;
    ask("source", "P2P_FLUSH");
}

}  // namespace
}  // namespace castport::test
