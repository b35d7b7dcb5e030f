// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>

namespace castport {

// In pixels. x2 and y2 lie just outside the rectangle.
struct Rect {
    int x1 = 0, y1 = 0, x2 = 0, y2 = 0;
    bool operator==(const Rect&) const = default;
};

// The most rectangles that describe one frame's damage.
constexpr size_t kMaxDamageRects = 16;

}  // namespace castport
