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

// Converts BGRx to limited-range BT.709. libyuv has only the reverse conversion. `area` must have
// even corners, and `bgrx` points at the area's first pixel. Each pixel is read once, with
// loads that suit write-combined memory.
//
// Many sources report the whole screen as damaged. So the areas of `to` that really changed are
// added to `changed`, which never grows beyond kMaxDamageRects rectangles.
void convert_to_bt709(const uint8_t* bgrx, ptrdiff_t stride, const I420Planes& to, Rect area,
                      std::vector<Rect>& changed);

}  // namespace castport
