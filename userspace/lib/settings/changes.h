// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <optional>
#include <string>

#include "userspace/lib/settings/values.h"

namespace castport::settings {

// The value that takes a change back, so that the configuration decides again.
constexpr std::string_view kAutomatic = "auto";

// New values for settings that may change during a session, by name. Each value is valid, or is
// empty for kAutomatic.
using Changes = std::map<std::string, std::optional<std::string>>;

// Checks a change and adds it. A Boolean may also be on, off, yes or no. Fails with EINVAL.
Result<> add_change(Changes& changes, std::string_view name, std::string_view text);

}  // namespace castport::settings
