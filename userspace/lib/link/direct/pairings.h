// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <optional>
#include <string>

#include "userspace/lib/base/result.h"
#include "userspace/lib/link/direct/message.h"

namespace castport::link {

// The credentials for restarting a group with a sink, without prompting the sink's user again.
struct Pairing {
    std::string name;  // untrusted bytes
    bool owner = false;
    std::string owner_address;
    std::string ssid;  // untrusted bytes
    std::string psk;   // 64 hex digits
    // The channel of the sink's own group, if it ran one. The next search starts there.
    int group_mhz = 0;

    // Returns nothing if the group is not persistent.
    static std::optional<Pairing> of(const Group& group, const std::string& name);
};

// Indexed by the sink's P2P device address.
using Pairings = std::map<std::string, Pairing>;

// A missing file means that there are no pairings. A file that is damaged or has a newer format is
// an error.
Result<Pairings> load_pairings(const std::string& folder);
// Stores one pairing, or removes it if `pairing` is empty. Never overwrites a file that
// load_pairings() refuses.
Result<> store_pairing(const std::string& folder, const std::string& address,
                       const std::optional<Pairing>& pairing);

}  // namespace castport::link
