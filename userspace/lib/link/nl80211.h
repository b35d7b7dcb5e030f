// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

// Requests to the kernel's Wi-Fi stack. The queries need no privileges.
namespace castport::link {

// A radio, as the kernel describes it.
struct Wiphy {
    std::string name;  // like "phy0"
    bool p2p_client = false;
    bool p2p_owner = false;
};

// The radios in our network namespace. The list is empty if the kernel has no Wi-Fi stack.
Result<std::vector<Wiphy>> list_radios();

Result<> disable_power_saving(const std::string& interface);

// The frequency of an interface's channel, or 0 if it has none.
int read_frequency_mhz(const std::string& interface);

// The transmit statistics for the peer of a Wi-Fi interface.
struct Station {
    uint64_t bit_rate = 0;
    uint32_t frames = 0;
    uint32_t retries = 0;
    uint32_t failed = 0;
};

// Returns nothing unless this is a Wi-Fi interface with exactly one peer.
std::optional<Station> read_station(const std::string& interface);

}  // namespace castport::link
