// SPDX-License-Identifier: MIT
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"
#include "wfd/mode.h"

namespace castport::wfd {

constexpr size_t kEdidBlockBytes = 128;

// A progressive timing of a monitor.
struct MonitorTiming {
    uint32_t width = 0;
    uint32_t height = 0;
    uint32_t refresh_mhz = 0;  // millihertz

    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated comparison
    auto operator<=>(const MonitorTiming&) const = default;
};

// Checks the header, the version, the number of blocks and every block's checksum.
Result<> validate_edid(std::span<const uint8_t> edid);

// The monitor's name as printable ASCII. Empty if it has none or the EDID is not valid.
std::string edid_name(std::span<const uint8_t> edid);

// The established, standard and detailed timings and the CTA-861 and HDMI video codes, without
// duplicates and with the preferred timing first. Interlaced, stereo and pixel-repeated timings are
// left out. A standard timing has its nominal refresh rate. The result is empty if the EDID is not
// valid.
std::vector<MonitorTiming> edid_timings(std::span<const uint8_t> edid);

// The monitor's preferred timing, which is normally its panel's native timing. Returns nothing if
// that timing is interlaced or the EDID is not valid.
std::optional<MonitorTiming> edid_preferred_timing(std::span<const uint8_t> edid);

// Builds an EDID 1.4 that lists the progressive `modes`, of which the first is preferred. It also
// lists 640x480@60, which CTA-861 requires. The name is cut to 13 characters, and '?' replaces each
// character that is not printable ASCII.
std::vector<uint8_t> build_edid(std::string_view name, std::span<const Mode> modes);

}  // namespace castport::wfd
