// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace castport::driver {

struct PictureLayout {
    // Where each slice ends. The first takes the headers before it, the last all that follows it.
    std::vector<size_t> slice_ends;
    bool idr = false;
    bool has_delimiter = false;
};

// The NAL units of a byte stream, without their start codes. None is empty.
std::vector<std::span<const uint8_t>> find_units(std::span<const uint8_t> stream);

// Finds the slices of one H.264 access unit in byte-stream form.
PictureLayout find_slices(std::span<const uint8_t> picture);

}  // namespace castport::driver
