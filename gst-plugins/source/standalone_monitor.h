// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>

#include "userspace/lib/port/port.h"
#include "wfd/mode.h"

namespace castport {

// For castportsrc outside a session. Opens a control node and plugs in a monitor that has only this
// mode. Destroying the port unplugs the monitor.
Result<std::unique_ptr<Port>> plug_standalone_monitor(const std::string& node,
                                                      const wfd::Mode& mode);

}  // namespace castport
