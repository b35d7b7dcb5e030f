// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <span>
#include <vector>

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

inline bool contains(Rect outer, Rect inner) {
    return intersect(outer, inner) == inner;
}

inline Rect moved(Rect r, int right, int down) {
    return {r.x1 + right, r.y1 + down, r.x2 + right, r.y2 + down};
}

inline Rect relative_to(Rect r, Rect frame) {
    return moved(r, -frame.x1, -frame.y1);
}

inline Rect even_outside(Rect r) {
    return is_empty(r) ? Rect{} : Rect{r.x1 & ~1, r.y1 & ~1, (r.x2 + 1) & ~1, (r.y2 + 1) & ~1};
}

inline Rect even_inside(Rect r) {
    return {(r.x1 + 1) & ~1, (r.y1 + 1) & ~1, r.x2 & ~1, r.y2 & ~1};
}

// The pixels of a picture that are nearest to those of `r`. The result is never empty.
inline Rect clamp_to(Rect r, Size size) {
    return {std::clamp(r.x1, 0, size.width - 1), std::clamp(r.y1, 0, size.height - 1),
            std::clamp(r.x2, 1, size.width), std::clamp(r.y2, 1, size.height)};
}

// There must be at least one rectangle.
Rect bounding_box(std::span<const Rect> rects);

// Cuts the area at each multiple of `rows`.
std::vector<Rect> bands_of(Rect area, int rows);

// A source is first mirrored and then rotated, which gives the upright picture.
struct Orientation {
    // `rotation` is the value of DRM's "rotation" property.
    Orientation(Size source, uint32_t rotation);
    bool operator==(const Orientation&) const = default;

    bool rotates() const { return mirror || quarter_turns != 0; }
    Rect to_upright(Rect in_source) const;

    Size source;
    bool mirror = false;    // left and right
    int quarter_turns = 0;  // counter-clockwise
    Size upright;
};

// Describes where a source's pixels go. The area `shown` of the upright picture fills the area
// `target` of the output.
struct Layout : Orientation {
    // The output's width and height must be even, unless the scaling is Full.
    Layout(Size source, Size output, uint32_t rotation, Scaling scaling);
    bool operator==(const Layout&) const = default;

    bool scales() const { return size_of(shown) != size_of(target); }

    Size output;
    Rect shown;
    Rect target;  // has even corners if the output has
};

}  // namespace castport
