// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/bus_events.h"

#include <cstring>
#include <utility>

#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/supplicant.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/nl80211.h"

namespace castport::link {
namespace {

constexpr const char* kGroupInterface = "fi.w1.wpa_supplicant1.Group";

// A peer's object is named after its device address.
std::string peer_address(const BusValue& object) {
    const std::string path = object.text();
    return format_mac(parse_hex(path.substr(path.rfind('/') + 1)).value_or(std::vector<uint8_t>()));
}

std::optional<in_addr> ipv4_in(const BusValue& value) {
    const std::vector<uint8_t> bytes = value.bytes();
    in_addr address{};
    if (bytes.size() != sizeof address)
        return std::nullopt;
    std::memcpy(&address, bytes.data(), sizeof address);
    return address;
}

// The signals that hold everything that their event needs.
std::optional<WpaEvent> plain_event(const WpaBus::Signal& signal) {
    using enum WpaEvent::Kind;
    const std::string& name = signal.name;
    const BusValue first = signal.arguments.at(0);
    const BusValue second = signal.arguments.at(1);
    if (name == "DeviceFound")
        return WpaEvent{.kind = DeviceFound, .peer = peer_address(first)};
    if (name == "ProvisionDiscoveryPBCResponse")
        return WpaEvent{.kind = ButtonAnswered, .peer = peer_address(first)};
    if (name == "ProvisionDiscoveryResponseEnterPin")
        return WpaEvent{.kind = EnterPin, .peer = peer_address(first)};
    if (name == "ProvisionDiscoveryFailure")
        return WpaEvent{.kind = ProvisionFailed,
                        .peer = peer_address(first),
                        .status = second.number().value_or(-1)};
    if (name == "GONegotiationSuccess")
        return WpaEvent{.kind = Negotiated,
                        .peer = peer_address(first.entry("peer_object")),
                        .peer_interface = format_mac(first.entry("peer_interface_addr").bytes())};
    if (name == "GONegotiationFailure" || name == "InvitationResult")
        return WpaEvent{.kind = name == "InvitationResult" ? InvitationAnswered : NegotiationFailed,
                        .status = first.entry("status").number().value_or(-1)};
    if (name == "WpsFailed")
        return WpaEvent{.kind = WpsFailed,
                        .status = second.entry("config_error").number().value_or(-1)};
    if (name == "GroupFormationFailure")
        return WpaEvent{.kind = FormationFailed, .reason = first.text()};
    return std::nullopt;
}

}  // namespace

int read_bss_frequency(WpaBus& bus, const std::string& interface_path) {
    const std::string bss = bus.peek(interface_path, WpaBus::kInterface, "CurrentBSS").text();
    return bss.size() > 1
               ? bus.peek(bss, "fi.w1.wpa_supplicant1.BSS", "Frequency").number().value_or(0)
               : 0;
}

Result<std::optional<WpaEvent>> BusEvents::take() {
    for (;;) {
        const auto signal = bus_.take_signal();
        if (!signal)
            return fail(signal.error());
        if (!*signal)
            return std::nullopt;
        auto event = translate(**signal);
        if (event && *event)
            kLog.debug("wpa_supplicant signal: {} {} status={} {}", (*signal)->name, (*event)->peer,
                       (*event)->status, (*event)->reason);
        if (!event || *event)
            return event;
    }
}

Result<std::optional<WpaEvent>> BusEvents::translate(const WpaBus::Signal& signal) {
    const BusValue first = signal.arguments.at(0);
    if (signal.name == "InterfaceAdded")
        ++interfaces_added_;
    if (signal.name == "InterfaceRemoved" && first.text() == path_)
        return fail("wpa_supplicant stopped using the radio; turn Wi-Fi on", ENETDOWN);
    if (signal.name == "GroupStarted")
        return start_group(first);
    if (!group_)
        return plain_event(signal);
    if (signal.name == "GroupFinished" && first.entry("interface_object").text() == group_->path)
        return end_group(true);
    if (signal.name == "InterfaceRemoved" && first.text() == group_->path)
        return end_group(false);
    if (auto event = follow_group(signal))
        return event;
    return plain_event(signal);
}

std::optional<WpaEvent> BusEvents::follow_group(const WpaBus::Signal& signal) {
    const BusValue first = signal.arguments.at(0);
    // For a P2P client, this signal comes just before StaAuthorized.
    if (signal.name == "PeerJoined" && signal.path.starts_with(group_->path + "/"))
        group_->joining_peer = peer_address(first);
    if (signal.path != group_->path)
        return std::nullopt;
    if (const BusValue state = first.entry("State"); state && signal.name == "PropertiesChanged")
        group_->associated = state.text() == "completed" || state.text() == "group_handshake";
    if (signal.name == "StaAuthorized")
        return WpaEvent{.kind = WpaEvent::Kind::PeerJoined,
                        .peer = std::exchange(group_->joining_peer, {}),
                        .peer_interface = parse_mac(first.text())};
    if (signal.name == "StaDeauthorized")
        return WpaEvent{.kind = WpaEvent::Kind::PeerLeft,
                        .peer_interface = parse_mac(first.text())};
    return std::nullopt;
}

// Properties are read one at a time, because GetAll fails if any of them has no value.
Result<std::optional<WpaEvent>> BusEvents::start_group(const BusValue& properties) {
    const std::string path = properties.entry("interface_object").text();
    const std::string object = properties.entry("group_object").text();
    Group group{
        .interface = bus_.peek(path, WpaBus::kInterface, "Ifname").text(),
        .owner = properties.entry("role").text() == "GO",
        .persistent = properties.entry("persistent").number() == 1,
    };
    const std::vector<uint8_t> ssid = bus_.peek(object, kGroupInterface, "SSID").bytes();
    group.ssid.assign(ssid.begin(), ssid.end());
    if (const std::string psk = castport::to_hex(bus_.peek(object, kGroupInterface, "PSK").bytes());
        is_psk(psk))
        group.psk = psk;
    if (group.owner) {
        group.owner_address = own_address_;
        group.frequency_mhz = bus_.peek(object, kGroupInterface, "Frequency").number().value_or(0);
    } else {
        group.owner_address = peer_address(bus_.peek(path, WpaBus::kP2p, "PeerGO"));
        group.frequency_mhz = read_bss_frequency(bus_, path);
    }
    const auto ours = ipv4_in(properties.entry("IpAddr"));
    const auto theirs = ipv4_in(properties.entry("IpAddrGo"));
    if (ours && theirs)
        group.allocated = Addresses{*ours, *theirs};
    // The group may have ended already.
    if (!is_interface_name(group.interface) || group.owner_address.empty())
        return WpaEvent{.kind = WpaEvent::Kind::FormationFailed};
    group_ = {.path = path, .interface = group.interface, .owner = group.owner};
    return WpaEvent{.kind = WpaEvent::Kind::GroupStarted, .group = std::move(group)};
}

// The signal gives no reason. A client that has lost its owner keeps the group for some seconds,
// whereas an owner's goodbye ends the group at once.
Result<std::optional<WpaEvent>> BusEvents::end_group(bool finished) {
    const RunningGroup ended = *std::exchange(group_, std::nullopt);
    const auto state = bus_.get(path_, WpaBus::kInterface, "State");
    if (!state)
        return fail(wpa_has_gone());
    WpaEvent event{.kind = WpaEvent::Kind::GroupRemoved, .group = {.interface = ended.interface}};
    if (state->text() == "interface_disabled")
        event.reason = "UNAVAILABLE";
    else if (ended.owner || !finished)
        event.reason = "REQUESTED";
    else
        event.reason = ended.associated ? "GO_ENDING_SESSION" : "IDLE";
    return event;
}

}  // namespace castport::link
