// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "wfd/mode.h"

// The ways in which people write bit rates and modes.
namespace castport::settings {

// Reads a rate that has a unit, such as "8M", "2.5 Mbit/s" or "800k".
std::optional<uint32_t> parse_kbps_with_unit(std::string_view text);

// Reads "1920x1080@60", "1920x1080", "1080p", "1080p60" or "4k". Without a rate, the mode's rate
// is 0. Fails unless Wi-Fi Display has such a progressive mode.
Result<wfd::Mode> parse_mode(std::string_view text);
// "1920x1080@60", or "1920x1080" if the rate is 0.
std::string spell_mode(const wfd::Mode& mode);

}  // namespace castport::settings
