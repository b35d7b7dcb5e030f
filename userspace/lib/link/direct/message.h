// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "wfd/information_element.h"

// Parsers for wpa_supplicant's events and replies. They have no side effects and accept any bytes.
namespace castport::link {

constexpr size_t kMaxMessage = 4096;

// The IP addresses of the two ends of a group.
struct Addresses {
    in_addr ours{};
    in_addr theirs{};
};

struct Group {
    std::string interface;
    bool owner = false;
    bool persistent = false;
    int frequency_mhz = 0;
    std::string owner_address;
    std::string ssid;        // untrusted bytes
    std::string passphrase;  // untrusted and secret; empty if `psk` is given
    std::string psk;         // 64 hex digits
    std::optional<Addresses> allocated;
};

struct WpaEvent {
    enum class Kind : uint8_t {
        DeviceFound,
        ButtonRequested,
        ButtonAnswered,
        ShowPin,
        EnterPin,
        ProvisionFailed,
        NegotiationRequested,
        Negotiated,
        NegotiationFailed,
        InvitationAnswered,
        WpsFailed,
        FormationFailed,
        GroupStarted,
        GroupRemoved,
        PeerJoined,
        PeerLeft,
        Terminating,
    };

    Kind kind{};
    std::string peer;            // its device address, where the event has one
    std::string peer_interface;  // its address within the group
    int status = 0;              // a P2P status, a WPS error or a WPS password id
    std::string reason;
    std::string pin;
    // Whether the peer got its IP address in the handshake. D-Bus does not say.
    std::optional<bool> peer_has_address;
    Group group;  // for a removal, only the interface
};

// Returns nothing for an event that is malformed or that we do not use.
std::optional<WpaEvent> parse_event(std::string_view text);

// The reply to P2P_PEER.
struct Peer {
    // Takes WPS's configuration methods and P2P's group capabilities.
    void set_capabilities(unsigned methods, unsigned group);

    std::string address;
    std::string interface_address;
    std::string name;  // untrusted bytes
    bool has_button = false;
    bool has_display = false;
    bool owns_group = false;
    std::optional<int> signal_dbm;
    std::optional<wfd::DeviceInformation> display;
};
std::optional<Peer> parse_peer(std::string_view reply);

// The value of the first NAME=value line of a reply, or an empty string.
std::string_view reply_value(std::string_view reply, std::string_view name);

// Returns the address in lower case, or an empty string unless `text` is six pairs of hex digits
// separated by colons.
std::string parse_mac(std::string_view text);
std::optional<in_addr> parse_ipv4(std::string_view text);
bool is_interface_name(std::string_view text);
bool is_psk(std::string_view text);

}  // namespace castport::link
