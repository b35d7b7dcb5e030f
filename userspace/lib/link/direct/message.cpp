// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/message.h"

#include <arpa/inet.h>
#include <glib.h>
#include <net/if.h>

#include <algorithm>
#include <array>
#include <vector>

#include "userspace/lib/base/text.h"

namespace castport::link {
namespace {

using Kind = WpaEvent::Kind;
using Words = std::vector<std::string_view>;
constexpr auto kNotFound = std::string_view::npos;

constexpr size_t kMaxSsid = 32;
constexpr unsigned kMethodDisplay = 0x08;
constexpr unsigned kMethodButton = 0x80;
constexpr unsigned kOwnsGroup = 0x01;

constexpr std::array<std::pair<std::string_view, Kind>, 17> kEvents{{
    {"P2P-DEVICE-FOUND", Kind::DeviceFound},
    {"P2P-PROV-DISC-PBC-REQ", Kind::ButtonRequested},
    {"P2P-PROV-DISC-PBC-RESP", Kind::ButtonAnswered},
    {"P2P-PROV-DISC-SHOW-PIN", Kind::ShowPin},
    {"P2P-PROV-DISC-ENTER-PIN", Kind::EnterPin},
    {"P2P-PROV-DISC-FAILURE", Kind::ProvisionFailed},
    {"P2P-GO-NEG-REQUEST", Kind::NegotiationRequested},
    {"P2P-GO-NEG-SUCCESS", Kind::Negotiated},
    {"P2P-GO-NEG-FAILURE", Kind::NegotiationFailed},
    {"P2P-INVITATION-RESULT", Kind::InvitationAnswered},
    {"WPS-FAIL", Kind::WpsFailed},
    {"P2P-GROUP-FORMATION-FAILURE", Kind::FormationFailed},
    {"P2P-GROUP-STARTED", Kind::GroupStarted},
    {"P2P-GROUP-REMOVED", Kind::GroupRemoved},
    {"AP-STA-CONNECTED", Kind::PeerJoined},
    {"AP-STA-DISCONNECTED", Kind::PeerLeft},
    {"CTRL-EVENT-TERMINATING", Kind::Terminating},
}};

std::string_view value(const Words& words, std::string_view name) {
    for (const auto word : words) {
        if (word.starts_with(name) && word.substr(name.size()).starts_with('='))
            return word.substr(name.size() + 1);
    }
    return {};
}

std::string_view word(const Words& words, size_t index) {
    return index < words.size() ? words[index] : std::string_view();
}

unsigned bits(std::string_view text) {
    return text.starts_with("0x") ? parse_number<unsigned>(text.substr(2), 16).value_or(0) : 0;
}

// Reads escaped text up to its closing quote, and moves `text` past that.
std::optional<std::string> take_quoted(std::string_view& text) {
    constexpr std::string_view kEscapes = "\"\\enrt";
    constexpr std::string_view kEscaped = "\"\\\033\n\r\t";
    std::string bytes;
    while (!text.empty() && text[0] != '"') {
        size_t used = 1;
        if (text[0] != '\\') {
            bytes += text[0];
        } else if (text.starts_with("\\x") && text.size() >= 4) {
            const auto byte = parse_number<uint8_t>(text.substr(2, 2), 16);
            if (!byte)
                return std::nullopt;
            bytes += char(*byte);
            used = 4;
        } else if (text.size() >= 2 && kEscapes.find(text[1]) != kNotFound) {
            bytes += kEscaped[kEscapes.find(text[1])];
            used = 2;
        } else {
            return std::nullopt;
        }
        text.remove_prefix(used);
    }
    if (text.empty())
        return std::nullopt;
    text.remove_prefix(1);
    return bytes;
}

// NAME IFACE ROLE ssid="…" freq=N [psk=…] [passphrase="…"] go_dev_addr=… and more. The passphrase
// is not escaped, so what precedes it is read from the left and what follows from the right.
std::optional<Group> parse_group(std::string_view text) {
    constexpr std::string_view kSsid = " ssid=\"";
    constexpr std::string_view kPassphrase = " passphrase=\"";
    const size_t ssid_at = text.find(kSsid);
    if (ssid_at == kNotFound)
        return std::nullopt;
    const Words head = split(text.substr(0, ssid_at), " ");
    text.remove_prefix(ssid_at + kSsid.size());
    const auto ssid = take_quoted(text);
    const size_t tail_at = text.rfind(" go_dev_addr=");
    if (!ssid || ssid->size() > kMaxSsid || tail_at == kNotFound)
        return std::nullopt;
    const Words tail = split(text.substr(tail_at), " ");
    text = text.substr(0, tail_at);
    const size_t passphrase_at = text.find(kPassphrase);
    const Words middle = split(text.substr(0, passphrase_at), " ");

    Group group{
        .interface = std::string(word(head, 1)),
        .owner = word(head, 2) == "GO",
        .persistent = word(tail, 1) == "[PERSISTENT]",
        .frequency_mhz = parse_number<int>(value(middle, "freq")).value_or(0),
        .owner_address = parse_mac(value(tail, "go_dev_addr")),
        .ssid = *ssid,
    };
    if (!is_interface_name(group.interface) || group.owner_address.empty())
        return std::nullopt;
    if (is_psk(value(middle, "psk")))
        group.psk = value(middle, "psk");
    if (passphrase_at != kNotFound) {
        text.remove_prefix(passphrase_at + kPassphrase.size());
        if (!text.ends_with('"'))
            return std::nullopt;
        group.passphrase = text.substr(0, text.size() - 1);
    }
    const auto ours = parse_ipv4(value(tail, "ip_addr"));
    const auto theirs = parse_ipv4(value(tail, "go_ip_addr"));
    if (ours && theirs)
        group.allocated = Addresses{*ours, *theirs};
    return group;
}

}  // namespace

std::optional<WpaEvent> parse_event(std::string_view text) {
    if (text.size() > kMaxMessage || text.size() < 3 || text[0] != '<' || text[2] != '>')
        return std::nullopt;
    text.remove_prefix(3);
    const std::string_view name = text.substr(0, text.find(' '));
    const auto* known = std::find_if(kEvents.begin(), kEvents.end(),
                                     [&](const auto& entry) { return entry.first == name; });
    if (known == kEvents.end())
        return std::nullopt;

    WpaEvent event{.kind = known->second};
    if (event.kind == Kind::GroupStarted) {
        auto group = parse_group(text);
        if (!group)
            return std::nullopt;
        event.group = std::move(*group);
        return event;
    }

    // A device's name is not escaped and may imitate any field, so nothing after its start is read.
    const Words words = split(text.substr(0, text.find(" name='")), " ");
    const auto number = [&](std::string_view field) {
        return parse_number<int>(value(words, field)).value_or(-1);
    };
    event.peer = parse_mac(value(words, "p2p_dev_addr"));
    event.reason = value(words, "reason");
    event.status = number("status");
    switch (event.kind) {
    case Kind::ShowPin:
        event.pin = word(words, 2);
        if (event.pin.size() != 8 || event.pin.find_first_not_of("0123456789") != kNotFound)
            return std::nullopt;
        [[fallthrough]];
    case Kind::ButtonRequested:
    case Kind::ButtonAnswered:
    case Kind::EnterPin:
    case Kind::NegotiationRequested:
        event.peer = parse_mac(word(words, 1));
        event.status = number("dev_passwd_id");
        [[fallthrough]];
    case Kind::DeviceFound:
        if (event.peer.empty())
            return std::nullopt;
        break;
    case Kind::Negotiated:
        event.peer = parse_mac(value(words, "peer_dev"));
        event.peer_interface = parse_mac(value(words, "peer_iface"));
        break;
    case Kind::WpsFailed:
        event.status = number("config_error");
        break;
    case Kind::GroupRemoved:
        event.group.interface = word(words, 1);
        if (!is_interface_name(event.group.interface))
            return std::nullopt;
        break;
    case Kind::PeerJoined:
    case Kind::PeerLeft:
        event.peer_interface = parse_mac(word(words, 1));
        event.peer_has_address = !value(words, "ip_addr").empty();
        break;
    default:
        break;
    }
    return event;
}

void Peer::set_capabilities(unsigned methods, unsigned group) {
    has_button = (methods & kMethodButton) != 0;
    has_display = (methods & kMethodDisplay) != 0;
    owns_group = (group & kOwnsGroup) != 0;
}

std::optional<Peer> parse_peer(std::string_view reply) {
    // wpa_supplicant replaces control characters in a peer's texts, so each stays on its line.
    Peer peer{.address = parse_mac(reply.substr(0, reply.find('\n')))};
    if (reply.size() > kMaxMessage || peer.address.empty())
        return std::nullopt;
    peer.interface_address = parse_mac(reply_value(reply, "interface_addr"));
    peer.name = reply_value(reply, "device_name");
    peer.set_capabilities(bits(reply_value(reply, "config_methods")),
                          bits(reply_value(reply, "group_capab")));
    if (const auto level = parse_number<int>(reply_value(reply, "level")); level && *level < 0)
        peer.signal_dbm = level;
    if (const auto subelements = parse_hex(reply_value(reply, "wfd_subelems")))
        peer.display = wfd::find_device_information(*subelements);
    return peer;
}

std::string_view reply_value(std::string_view reply, std::string_view name) {
    while (!reply.empty()) {
        const std::string_view line = reply.substr(0, reply.find('\n'));
        if (line.starts_with(name) && line.substr(name.size()).starts_with('='))
            return line.substr(name.size() + 1);
        reply.remove_prefix(std::min(line.size() + 1, reply.size()));
    }
    return {};
}

std::string parse_mac(std::string_view text) {
    if (text.size() != 17)
        return {};
    std::string address;
    for (size_t i = 0; i < text.size(); ++i) {
        if (i % 3 == 2 ? text[i] != ':' : !g_ascii_isxdigit(text[i]))
            return {};
        address += g_ascii_tolower(text[i]);
    }
    return address;
}

std::optional<in_addr> parse_ipv4(std::string_view text) {
    in_addr address{};
    if (inet_pton(AF_INET, std::string(text).c_str(), &address) != 1)
        return std::nullopt;
    return address;
}

bool is_interface_name(std::string_view text) {
    return !text.empty() && text.size() < IFNAMSIZ && g_ascii_isalnum(text[0]) &&
           std::all_of(text.begin(), text.end(), [](char c) {
               return g_ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
           });
}

bool is_psk(std::string_view text) {
    return text.size() == 64 && text.find_first_not_of("0123456789abcdef") == kNotFound;
}

}  // namespace castport::link
