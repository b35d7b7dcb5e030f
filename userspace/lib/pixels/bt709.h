// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "userspace/lib/pixels/rect.h"

namespace castport {

struct I420Planes {
    std::array<uint8_t*, 3> data;
    std::array<int, 3> stride;
};

// Converts to BT.709 limited range, which libyuv offers only in the other direction. `area` has
// even corners, and `bgrx` points at its first pixel. Each pixel is read once, by read_pixels().
//
// Many sources call the whole screen damaged, so what has really changed in `to` is added to
// `changed`, which does not grow beyond the rectangles that a frame can carry.
void convert_to_bt709(const uint8_t* bgrx, ptrdiff_t stride, const I420Planes& to, Rect area,
                      std::vector<Rect>& changed);

}  // namespace castport
