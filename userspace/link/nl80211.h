// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/os/result.h"

// Questions to the kernel's Wi-Fi stack. None needs privileges.
namespace castport::link {

struct Radio {
    std::string name;  // like "phy0"
    bool p2p_client = false;
    bool p2p_owner = false;
};

// Those of our network namespace. Empty, too, where the kernel has no Wi-Fi stack.
Result<std::vector<Radio>> list_radios();

}  // namespace castport::link
