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

    uint8_t* at(size_t plane, int x, int y) const {
        return data[plane] + ptrdiff_t{y} * stride[plane] + x;
    }
};

// Converts BGRx to limited-range BT.709. libyuv has only the reverse conversion. `area` must have
// even corners, and `bgrx` points at the area's first pixel. Each pixel is read once, with
// loads that suit write-combined memory.
//
// Many sources report the whole screen as damaged. So the areas of `to` that really changed are
// added to `changed`, which never grows beyond kMaxDamageRects rectangles.
void convert_to_bt709(const uint8_t* bgrx, ptrdiff_t stride, const I420Planes& to, Rect area,
                      std::vector<Rect>& changed);

// The same for pixels that need no conversion. `from` begins at the area's first pixel.
void copy_i420(const I420Planes& from, const I420Planes& to, Rect area, std::vector<Rect>& changed);

void fill_with_black(const I420Planes& picture, int width, int height);

// Adds a rectangle to such a list of changes.
void add_change(std::vector<Rect>& changed, Rect rect);

}  // namespace castport
