// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>

#include "userspace/lib/port/port.h"

namespace castport {

constexpr const char* kDefaultControlNode = "/dev/castport0";

// Opens castport.ko's control node, which creates the context. An error names its remedy.
Result<Fd> open_control_node(const std::string& path = kDefaultControlNode);
// Wraps an open control node, which may come from another process.
Result<std::unique_ptr<Port>> adopt_kernel_port(Fd node);
// Opens the control node and wraps it.
Result<std::unique_ptr<Port>> open_kernel_port(const std::string& path = kDefaultControlNode);

}  // namespace castport
