// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>

#include "userspace/lib/port/port.h"

namespace castport {

constexpr const char* kDefaultControlNode = "/dev/castport0";

// Creates the context of a castport.ko device. An error names its remedy.
Result<Fd> open_control_node(const std::string& path = kDefaultControlNode);
// The port on such a descriptor, which another process may have opened.
Result<std::unique_ptr<Port>> adopt_kernel_port(Fd node);
// Both steps.
Result<std::unique_ptr<Port>> open_kernel_port(const std::string& path = kDefaultControlNode);

}  // namespace castport
