// SPDX-License-Identifier: MIT
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport::settings {

// Settings for particular sinks, written as "DEVICE: NAME=VALUE NAME=VALUE".
struct Quirk {
    std::string device;
    std::vector<std::pair<std::string, std::string>> settings;  // names and values

    // Whether `device` is part of one of the sink's names, in any letter case.
    bool applies_to(std::span<const std::string> sink_names) const;
};

// Semicolons or line ends separate the quirks. Every name and value is checked against the table.
Result<std::vector<Quirk>> parse_quirks(std::string_view text);

}  // namespace castport::settings
