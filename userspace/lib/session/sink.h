// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/link/link.h"

namespace castport::connection {

// A sink as the user sees it: one entry, however many transports reach it. Texts are printable.
struct Sink {
    std::string name;
    std::string network_address;
    std::string direct_address;
    bool busy = false;
    bool paired = false;
    std::optional<int> signal_dbm;
    std::vector<std::string> other_names;

    const std::string& address() const {
        return network_address.empty() ? direct_address : network_address;
    }
    // Empty if the sink has not been seen on that transport.
    const std::string& address_on(link::TransportKind kind) const {
        return kind == link::TransportKind::Direct ? direct_address : network_address;
    }
    // "Living room (192.168.1.20:7250)"
    std::string to_string() const;
    bool operator==(const Sink&) const = default;
};

// "direct" and "network"
const char* to_string(link::TransportKind kind);

// Applies a later scan result for the same address. Some sinks alternate between a readable name
// and the name of their Wi-Fi Direct group, so all names are kept and the readable name is shown.
void update(link::Sink& known, link::Sink seen);

// Combines the scan results that belong to the same sink, and sorts the sinks by name.
std::vector<Sink> merge(const std::vector<link::Sink>& results);

// Returns a sink with that address if `text` is a MAC address, or an IPv4 address with or without a
// port.
std::optional<Sink> parse_address(std::string_view text);

// Whether `text` equals one of the sink's names, ignoring case, or one of its addresses.
bool is_named(const Sink& sink, std::string_view text);

// The sink that `text` names, or else the only sink whose name contains `text`. Fails with ENOENT
// if there is none. If there are several, fails with ENOTUNIQ and lists them.
Result<Sink> choose(const std::vector<Sink>& sinks, std::string_view text);

}  // namespace castport::connection
