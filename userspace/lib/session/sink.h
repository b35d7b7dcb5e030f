// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/link/link.h"

namespace castport::connection {

// A sink as the user knows it: one, in however many ways it can be reached. Texts are printable.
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
    // "Living room (192.168.1.20:7250)"
    std::string to_string() const;
    bool operator==(const Sink&) const = default;
};

// "direct" and "network"
const char* to_string(link::TransportKind way);
Result<link::TransportKind> parse_transport(std::string_view text);

// Takes a later scan result for the same address. Some sinks alternate between a readable name and
// that of their Wi-Fi Direct group, so all names are kept, and the readable one is shown.
void update(link::Sink& known, link::Sink seen);

// Joins the sightings of each sink, and sorts by name.
std::vector<Sink> merge(const std::vector<link::Sink>& sightings);

// Where `text` is a MAC address, or an IPv4 address with or without a port: the sink that it names.
std::optional<Sink> parse_address(std::string_view text);

// Whether `text` is a whole name of the sink's, in any case, or one of its addresses.
bool is_named(const Sink& sink, std::string_view text);

// The sink that `text` names, or else the only one with `text` in its name. Fails with ENOENT where
// there is none, and with ENOTUNIQ and the candidates where there are several.
Result<Sink> choose(const std::vector<Sink>& sinks, std::string_view text);

}  // namespace castport::connection
