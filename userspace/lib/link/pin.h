// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

#include "userspace/lib/base/result.h"

namespace castport::link {

// The digits of a PIN as a person types it. A failure does not repeat them.
Result<std::string> parse_pin(std::string_view text);

}  // namespace castport::link
