// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/direct.h"

#include <fmt/core.h>

#include "userspace/lib/link/pin.h"

namespace castport::sink {
namespace {

using namespace std::chrono_literals;
using link::Group;
using link::WpaEvent;
using Kind = WpaEvent::Kind;
using Report = std::function<void(std::string_view)>;

constexpr int kButtonPasswordId = 4;
constexpr int kOwnGroupMhz = 2437;
// Multiplies the link's time limits. A test sink can afford to wait for a slow source.
constexpr double kTimeoutFactor = 6;

wfd::DeviceInformation describe(bool available) {
    return {.role = wfd::DeviceInformation::Role::PrimarySink, .available = available};
}

// Answers pairing requests like a TV whose user always gives the same answer.
class PairingResponder {
public:
    PairingResponder(link::Radio& radio, const DirectOptions& options, const Report& report,
                     int stop_fd)
        : radio_(radio), options_(options), report_(report), stop_fd_(stop_fd) {}

    Result<Endpoint> run() {
        auto state =
            radio_.set("config_methods", config_methods(), "display push_button keypad")
                .and_then([&] { return radio_.set("persistent_reconnect", accepts() ? "1" : "0"); })
                // Otherwise wpa_supplicant would keep refusing a source that an earlier run
                // refused.
                .and_then([&] { return radio_.commands().execute("P2P_FLUSH"); })
                .and_then([&] { return open(); });
        while (state && !source_) {
            const auto event = radio_.next_event(radio_.deadline(60s), stop_fd_);
            if (!event)
                return fail(event.error());
            if (*event)
                state = handle(**event);
            else if (!group_)
                state = radio_.commands().execute("P2P_LISTEN");
        }
        return state.and_then([&] { return radio_.announce(describe(false)); }).map([&] {
            return *source_;
        });
    }

private:
    bool accepts() const { return !options_.refuse && !options_.busy; }
    bool uses_dhcp() const { return options_.addresses == "dhcp"; }

    bool has_button() const { return !options_.pin && options_.fixed_pin.empty(); }

    // iwd sends a PIN only to a sink that lists a keypad.
    const char* config_methods() const {
        if (!options_.fixed_pin.empty())
            return "display keypad";
        return options_.pin ? "display" : "display push_button";
    }

    Result<> open() {
        group_.reset();
        pin_.clear();
        auto prepared = radio_.prepare_group(
            {.allocate_in_handshake = !uses_dhcp(), .supplicant_keeps_key = true});
        if (prepared && options_.shared_interface)
            prepared = radio_.set("p2p_no_group_iface", "1");
        if (!prepared)
            return prepared;
        if (options_.own_group)
            return radio_.commands().execute(fmt::format("P2P_GROUP_ADD persistent{} freq={}",
                                                         stored_group_suffix(), kOwnGroupMhz));
        return radio_.commands().execute("P2P_LISTEN").map([&] { report_visible(); });
    }

    // Returns "=ID" for a stored group that we owned, or an empty string. Restarting that group
    // saves its clients from pairing again.
    std::string stored_group_suffix() {
        link::Supplicant& commands = radio_.commands();
        for (const int id : commands.persistent_groups().value_or(std::vector<int>())) {
            if (commands.ask(fmt::format("GET_NETWORK {} mode", id)).value_or("") == "3")
                return fmt::format("={}", id);
        }
        return "";
    }

    void report_visible() {
        const std::string status = radio_.commands().ask("STATUS").value_or("");
        report_(fmt::format("visible: {}", link::reply_value(status, "p2p_device_address")));
    }

    Result<> handle(const WpaEvent& event) {
        switch (event.kind) {
        case Kind::DeviceFound:
        case Kind::ButtonRequested:
        case Kind::ShowPin:
        case Kind::NegotiationRequested:
            // Keep waiting for other sources, even if this source cannot be answered.
            if (const auto answered = answer(event); !answered)
                report_("pairing failed: " + answered.error().message);
            return {};
        case Kind::EnterPin:
            // The reply is the PIN, and not OK.
            if (group_ && !options_.fixed_pin.empty())
                std::ignore = radio_.execute_on_group(*group_, "WPS_PIN any " + options_.fixed_pin);
            return {};
        case Kind::WpsFailed:
            pin_.clear();
            return {};
        case Kind::NegotiationFailed:
        case Kind::GroupRemoved:
            report_("pairing failed");
            return open();
        case Kind::GroupStarted:
            return enter(event.group);
        case Kind::PeerJoined:
            if (group_)
                set_source(event.peer, radio_.owner_addresses().theirs);
            return {};
        default:
            return {};
        }
    }

    Result<> answer(const WpaEvent& event) {
        if (!accepts()) {
            // P2P_REJECT also stops listening, but we must keep listening for the source to get the
            // refusal.
            return radio_.commands().execute("P2P_REJECT " + event.peer).and_then([&] {
                return radio_.commands().execute("P2P_LISTEN");
            });
        }
        if (event.kind == Kind::ShowPin) {
            if (pin_.empty())
                pin_ = event.pin;
            // Standard output is this sink's screen.
            report_("PIN: " + pin_);
            return group_ ? radio_.execute_on_group(*group_, "WPS_PIN any " + pin_) : Result<>();
        }
        if (event.kind == Kind::ButtonRequested && group_ && has_button())
            return radio_.execute_on_group(*group_, "WPS_PBC p2p_dev_addr=" + event.peer);
        if (event.kind != Kind::NegotiationRequested || group_)
            return {};
        const bool by_button = event.status == kButtonPasswordId;
        if (by_button ? options_.pin : pin_.empty())
            return {};
        report_("pairing: " + event.peer);
        return radio_.commands().execute(fmt::format(
            "P2P_CONNECT {} {}{} go_intent={}", event.peer, by_button ? "pbc" : pin_ + " display",
            options_.temporary ? "" : " persistent", options_.go_intent));
    }

    Result<> enter(Group group) {
        if (auto adopted = radio_.adopt(group); !adopted)
            return adopted;
        group_ = group;
        report_(fmt::format("group: {} on {} MHz", group.owner ? "owner" : "client",
                            group.frequency_mhz));
        if (group.owner) {
            auto serving = uses_dhcp() ? radio_.serve_dhcp(group) : Result<>();
            if (serving && options_.own_group)
                report_visible();
            return serving;
        }
        if (uses_dhcp())
            group.allocated.reset();
        return radio_.obtain_address(group, stop_fd_).map([&](const link::Addresses& addresses) {
            report_(group.allocated ? "address: from the handshake" : "address: from DHCP");
            set_source(group.owner_address, addresses.theirs);
        });
    }

    void set_source(const std::string& device, in_addr address) {
        const auto peer = radio_.peer(device);
        const uint16_t port = peer && peer->display ? peer->display->rtsp_port : 0;
        source_ = Endpoint{address, port != 0 ? port : wfd::DeviceInformation().rtsp_port};
    }

    link::Radio& radio_;
    const DirectOptions& options_;
    const Report& report_;
    int stop_fd_;
    std::optional<Group> group_;
    std::string pin_;
    std::optional<Endpoint> source_;
};

}  // namespace

Result<DirectSource> await_direct_source(const DirectOptions& options, const std::string& name,
                                         const Report& report, int stop_fd) {
    if (!link::is_interface_name(options.interface))
        return fail("--direct takes the name of a Wi-Fi interface, such as wlan0", EINVAL);
    if (!options.fixed_pin.empty() && link::parse_pin(options.fixed_pin) != options.fixed_pin)
        return fail("--fixed-pin takes 4 or 8 digits", EINVAL);
    auto radio = link::Radio::claim({.interface = options.interface,
                                     .control_folder = options.control_folder,
                                     .runtime_folder = "/run/castport-sink/" + options.interface,
                                     .device_name = name,
                                     .device_type = "7-0050F204-1",  // a television
                                     .timeout_factor = kTimeoutFactor},
                                    describe(!options.busy));
    if (!radio)
        return fail(radio.error());
    const auto rtsp = PairingResponder(**radio, options, report, stop_fd).run();
    if (!rtsp)
        return fail(rtsp.error());
    return DirectSource{std::move(*radio), *rtsp};
}

}  // namespace castport::sink
