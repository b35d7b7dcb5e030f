// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

// Questions to the kernel's Wi-Fi stack. None needs privileges.
namespace castport::link {

// A radio, as the kernel describes it.
struct Wiphy {
    std::string name;  // like "phy0"
    bool p2p_client = false;
    bool p2p_owner = false;
};

// Those of our network namespace. Empty, too, where the kernel has no Wi-Fi stack.
Result<std::vector<Wiphy>> list_radios();

// What we have sent to the other end of a Wi-Fi interface.
struct Station {
    uint64_t bit_rate = 0;
    uint32_t frames = 0;
    uint32_t retries = 0;
    uint32_t failed = 0;
};

// Nothing unless the interface is a radio's, with exactly one peer.
std::optional<Station> read_station(const std::string& interface);

}  // namespace castport::link
