// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>

#include "userspace/lib/pixels/rect.h"
#include "userspace/lib/pixels/scaling.h"

namespace castport {

struct Size {
    int width = 0, height = 0;
    bool operator==(const Size&) const = default;
};

inline Size size_of(Rect r) {
    return {r.x2 - r.x1, r.y2 - r.y1};
}

inline Rect all_of(Size size) {
    return {0, 0, size.width, size.height};
}

inline bool is_empty(Rect r) {
    return r.x1 >= r.x2 || r.y1 >= r.y2;
}

inline Rect intersect(Rect a, Rect b) {
    return {std::max(a.x1, b.x1), std::max(a.y1, b.y1), std::min(a.x2, b.x2), std::min(a.y2, b.y2)};
}

inline Rect bounding_box(Rect a, Rect b) {
    return {std::min(a.x1, b.x1), std::min(a.y1, b.y1), std::max(a.x2, b.x2), std::max(a.y2, b.y2)};
}

inline int64_t pixels_in(Rect r) {
    return int64_t{r.x2 - r.x1} * (r.y2 - r.y1);
}

// Describes where a source's pixels go. The source is first mirrored and then rotated, which gives
// the upright picture. The area `shown` of the upright picture then fills the area `target` of the
// output.
struct Layout {
    // `rotation` is the value of DRM's "rotation" property. The output's width and height must be
    // even.
    Layout(Size source, Size output, uint32_t rotation, Scaling scaling);
    bool operator==(const Layout&) const = default;

    bool rotates() const { return mirror || quarter_turns != 0; }
    bool scales() const { return size_of(shown) != size_of(target); }

    Rect to_upright(Rect in_source) const;
    // The output pixels that the area affects, with even corners. The result may be empty.
    Rect to_output(Rect in_upright) const;

    Size source;
    Size output;
    bool mirror = false;    // left and right
    int quarter_turns = 0;  // counter-clockwise
    Size upright;
    Rect shown;
    Rect target;  // has even corners
};

}  // namespace castport
