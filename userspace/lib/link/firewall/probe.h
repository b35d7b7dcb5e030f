// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/link/firewall/firewall.h"

namespace castport::link::firewall {

// Does the work of check() in this process.
Result<std::vector<Obstacle>> probe(const Path& path, int cancel);

}  // namespace castport::link::firewall
