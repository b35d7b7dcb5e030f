// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>

#include "userspace/lib/port/port.h"
#include "wfd/mode.h"

namespace castport {

// Opens a control node and plugs in a monitor with this one mode, as a session would. The monitor
// leaves with the port.
Result<std::unique_ptr<Port>> plug_own_monitor(const std::string& node, const wfd::Mode& mode);

}  // namespace castport
