// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/layout.h"

#include <drm_mode.h>

#include <bit>

namespace castport {
namespace {

int even_down(int value) {
    return value & ~1;
}

int even_up(int value) {
    return (value + 1) & ~1;
}

int scale(int value, int numerator, int denominator) {
    return static_cast<int>(int64_t{value} * numerator / denominator);
}

Rect centre(Size size, Size within) {
    const int x = even_down((within.width - size.width) / 2);
    const int y = even_down((within.height - size.height) / 2);
    return {x, y, x + size.width, y + size.height};
}

Size fit(Size size, Size within) {
    const auto bounded = [](int length, int max) { return std::clamp(even_up(length), 2, max); };
    return {bounded(scale(size.width, within.height, size.height), within.width),
            bounded(scale(size.height, within.width, size.width), within.height)};
}

}  // namespace

Rect bounding_box(std::span<const Rect> rects) {
    Rect box = rects.front();
    for (const Rect rect : rects)
        box = bounding_box(box, rect);
    return box;
}

std::vector<Rect> bands_of(Rect area, int rows) {
    std::vector<Rect> bands;
    for (int y = area.y1 / rows * rows; y < area.y2; y += rows)
        bands.push_back(intersect(area, {area.x1, y, area.x2, y + rows}));
    return bands;
}

Orientation::Orientation(Size source, uint32_t rotation) : source(source) {
    if (const uint32_t angle = rotation & DRM_MODE_ROTATE_MASK; angle != 0)
        quarter_turns = std::countr_zero(angle);
    mirror = (rotation & DRM_MODE_REFLECT_X) != 0;
    // A vertical flip equals a horizontal flip followed by a rotation of 180 degrees.
    if ((rotation & DRM_MODE_REFLECT_Y) != 0) {
        mirror = !mirror;
        quarter_turns = (quarter_turns + 2) % 4;
    }
    upright = quarter_turns % 2 == 0 ? source : Size{source.height, source.width};
}

Layout::Layout(Size source, Size output, uint32_t rotation, Scaling scaling)
    : Orientation(source, rotation), output(output), shown(all_of(upright)) {
    if (scaling == Scaling::Full) {
        target = all_of(output);
    } else if (scaling == Scaling::Center) {
        const Size size{even_down(std::min(upright.width, output.width)),
                        even_down(std::min(upright.height, output.height))};
        shown = centre(size, upright);
        target = centre(size, output);
    } else {
        target = centre(fit(upright, output), output);
    }
}

Rect Orientation::to_upright(Rect in_source) const {
    Rect r = in_source;
    Size size = source;
    if (mirror)
        r = {size.width - r.x2, r.y1, size.width - r.x1, r.y2};
    for (int turn = 0; turn < quarter_turns; ++turn) {
        r = {r.y1, size.width - r.x2, r.y2, size.width - r.x1};
        size = {size.height, size.width};
    }
    return r;
}

}  // namespace castport
