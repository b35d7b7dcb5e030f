// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/direct.h"

#include <fmt/format.h>

#include "userspace/lib/link/direct/supplicant.h"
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

// A source has no use for the commands that answer a request, so P2pDevice lacks them.
Result<link::Supplicant> connect_to(const link::Radio& radio, const std::string& socket) {
    return link::Supplicant::open(socket, radio.access().own_folder, radio.access().reply_limit);
}

// Answers pairing requests like a TV whose user always gives the same answer.
class PairingResponder {
public:
    PairingResponder(link::Radio& radio, link::Supplicant& commands, const DirectOptions& options,
                     const Report& report, int stop_fd)
        : radio_(radio),
          commands_(commands),
          options_(options),
          report_(report),
          stop_fd_(stop_fd) {}

    Result<Endpoint> run() {
        auto state =
            radio_
                .set(link::WpaSetting::ConfigMethods, config_methods(),
                     "display push_button keypad")
                .and_then([&] {
                    return radio_.set(link::WpaSetting::PersistentReconnect, accepts() ? "1" : "0");
                })
                // Otherwise wpa_supplicant would keep refusing a source that an earlier run
                // refused.
                .and_then([&] { return commands_.execute("P2P_FLUSH"); })
                .and_then([&] { return open(); });
        while (state && !source_) {
            const auto event = radio_.next_event(radio_.deadline(60s), stop_fd_);
            if (!event)
                return fail(event.error());
            if (*event)
                state = handle(**event);
            else if (!group_)
                state = commands_.execute("P2P_LISTEN");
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

    Result<> execute_on_group(const std::string& command) const {
        return connect_to(radio_, options_.control_folder + "/" + group_->interface)
            .and_then([&](link::Supplicant group) { return group.execute(command); });
    }

    Result<> open() {
        group_.reset();
        pin_.clear();
        auto prepared = radio_.prepare_group(
            {.allocate_in_handshake = !uses_dhcp(), .supplicant_keeps_key = true});
        if (prepared && options_.shared_interface)
            prepared = radio_.set(link::WpaSetting::NoGroupInterface, "1");
        if (!prepared)
            return prepared;
        if (options_.own_group)
            return commands_.execute(fmt::format("P2P_GROUP_ADD persistent{} freq={}",
                                                 stored_group_suffix(), kOwnGroupMhz));
        return commands_.execute("P2P_LISTEN").map([&] { report_visible(); });
    }

    // Returns "=ID" for a stored group that we owned, or an empty string. Restarting that group
    // saves its clients from pairing again.
    std::string stored_group_suffix() {
        for (const int id : commands_.persistent_groups().value_or(std::vector<int>())) {
            if (commands_.ask(fmt::format("GET_NETWORK {} mode", id)).value_or("") == "3")
                return fmt::format("={}", id);
        }
        return "";
    }

    void report_visible() {
        const std::string status = commands_.ask("STATUS").value_or("");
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
                std::ignore = execute_on_group("WPS_PIN any " + options_.fixed_pin);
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
        if (event.kind == Kind::ButtonRequested)
            report_("prompt: " + event.peer);
        if (!accepts()) {
            // P2P_REJECT also stops listening, but we must keep listening for the source to get
            // the refusal.
            return commands_.execute("P2P_REJECT " + event.peer).and_then([&] {
                return commands_.execute("P2P_LISTEN");
            });
        }
        if (event.kind == Kind::ShowPin) {
            if (pin_.empty())
                pin_ = event.pin;
            // Standard output is this sink's screen.
            report_("PIN: " + pin_);
            return group_ ? execute_on_group("WPS_PIN any " + pin_) : Result<>();
        }
        if (event.kind == Kind::ButtonRequested && group_ && has_button())
            return execute_on_group("WPS_PBC p2p_dev_addr=" + event.peer);
        if (event.kind != Kind::NegotiationRequested || group_)
            return {};
        const bool by_button = event.status == kButtonPasswordId;
        if (by_button ? options_.pin : pin_.empty())
            return {};
        report_("pairing: " + event.peer);
        return commands_.execute(fmt::format(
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
        const auto peer = radio_.device().peer(device);
        const uint16_t port = peer && peer->display ? peer->display->rtsp_port : 0;
        source_ = Endpoint{address, port != 0 ? port : wfd::DeviceInformation().rtsp_port};
    }

    link::Radio& radio_;
    link::Supplicant& commands_;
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
    const link::P2pDevice::Id& device = (*radio)->device().id();
    if (device.on_bus)
        return fail("wpa_supplicant has no control socket in " + options.control_folder, ENODEV);
    auto commands = connect_to(**radio, device.path);
    if (!commands)
        return fail(commands.error());
    const auto rtsp = PairingResponder(**radio, *commands, options, report, stop_fd).run();
    if (!rtsp)
        return fail(rtsp.error());
    return DirectSource{std::move(*radio), *rtsp};
}

}  // namespace castport::sink
