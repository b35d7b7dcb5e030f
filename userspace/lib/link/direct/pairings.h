// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <optional>
#include <string>

#include "userspace/lib/base/result.h"
#include "userspace/lib/link/direct/message.h"

namespace castport::link {

// What it takes to start a group with a sink again without asking its user.
struct Pairing {
    std::string name;  // untrusted bytes
    bool owner = false;
    std::string owner_address;
    std::string ssid;  // untrusted bytes
    std::string psk;   // 64 hex digits

    // Nothing where the group is not persistent.
    static std::optional<Pairing> of(const Group& group, const std::string& name);
};

// By the sink's address.
using Pairings = std::map<std::string, Pairing>;

// A missing file holds none. One that is damaged or newer than we know is an error.
Result<Pairings> load_pairings(const std::string& folder);
// Replaces or removes one. Leaves alone a file that load_pairings() refuses.
Result<> store_pairing(const std::string& folder, const std::string& address,
                       const std::optional<Pairing>& pairing);

}  // namespace castport::link
