// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

#include "userspace/lib/base/result.h"

namespace castport::link {

// Extracts the digits from a PIN that a person has typed. The error message never contains the
// input.
Result<std::string> parse_pin(std::string_view text);

}  // namespace castport::link
