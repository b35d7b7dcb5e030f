// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>

#include "userspace/port/port.h"

namespace castport {

constexpr const char* kDefaultControlNode = "/dev/castport0";

// Creates the context of a castport.ko device. An error names its remedy.
Result<std::unique_ptr<Port>> open_kernel_port(const std::string& path = kDefaultControlNode);

}  // namespace castport
