// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/link/firewall/rules.h"
#include "userspace/lib/link/firewall/testbed.h"

namespace castport::link::firewall {

// The flows that one culprit stopped in one direction.
struct Block {
    Direction direction;
    Culprit culprit;
    std::vector<Flow> flows;
};

// Words a block for the user, with the commands of the program that runs the firewall.
Obstacle advise(const Block& block, const std::string& interface, const Rules& rules);

}  // namespace castport::link::firewall
