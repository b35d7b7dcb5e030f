// SPDX-License-Identifier: MIT
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport::wfd {

struct Mode {
    uint32_t width = 0;
    uint32_t height = 0;
    uint32_t refresh_hz = 0;  // fields per second if interlaced
    bool interlaced = false;

    // The text form is "1920x1080@60", or "1920x1080i@60" for an interlaced mode.
    static Result<Mode> parse(std::string_view text);
    std::string to_string() const;
    // Whether this is the mode `wanted`, in which a rate of 0 stands for any rate.
    bool matches(const Mode& wanted) const {
        return *this == Mode{wanted.width, wanted.height,
                             wanted.refresh_hz != 0 ? wanted.refresh_hz : refresh_hz,
                             wanted.interlaced};
    }
    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated comparison
    auto operator<=>(const Mode&) const = default;
};

// The values match the low three bits of the `native` field in wfd_video_formats.
enum class ModeTable : uint8_t { Cea, Vesa, Handheld };

// The release of the Wi-Fi Display specification. R2 has its own parameters (wfd2_*), longer mode
// tables and more levels.
enum class Release : uint8_t { R1, R2 };

// A table's modes, indexed by their bit in its mask.
std::span<const Mode> modes_of(ModeTable table, Release release = Release::R1);

// A set of modes, as the bit masks that RTSP messages use.
struct ModeMasks {
    uint64_t cea = 0;
    uint64_t vesa = 0;
    uint64_t handheld = 0;

    // False if no table has the mode.
    bool add(const Mode& mode, Release release = Release::R1);
    // Bits that no table defines are ignored.
    std::vector<Mode> modes(Release release = Release::R1) const;
    bool contains(const Mode& mode, Release release = Release::R1) const;
    bool operator==(const ModeMasks&) const = default;
};

}  // namespace castport::wfd
