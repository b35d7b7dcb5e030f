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

Layout::Layout(Size source, Size output, uint32_t rotation, Scaling scaling)
    : source(source), output(output) {
    if (const uint32_t angle = rotation & DRM_MODE_ROTATE_MASK; angle != 0)
        quarter_turns = std::countr_zero(angle);
    mirror = (rotation & DRM_MODE_REFLECT_X) != 0;
    // A vertical flip equals a horizontal flip followed by a rotation of 180 degrees.
    if ((rotation & DRM_MODE_REFLECT_Y) != 0) {
        mirror = !mirror;
        quarter_turns = (quarter_turns + 2) % 4;
    }
    upright = quarter_turns % 2 == 0 ? source : Size{source.height, source.width};

    shown = all_of(upright);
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

Rect Layout::to_upright(Rect in_source) const {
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

Rect Layout::to_output(Rect in_upright) const {
    const Rect r = intersect(in_upright, shown);
    if (is_empty(r))
        return {};
    // The scaler's filter reads one more pixel, and positions are rounded in both the source and
    // the output.
    const int reach = scales() ? 2 : 0;
    const Size from = size_of(shown);
    const Size to = size_of(target);
    const auto x = [&](int at) { return target.x1 + scale(at - shown.x1, to.width, from.width); };
    const auto y = [&](int at) { return target.y1 + scale(at - shown.y1, to.height, from.height); };
    return intersect({even_down(x(r.x1 - reach) - reach), even_down(y(r.y1 - reach) - reach),
                      even_up(x(r.x2 + reach) + reach), even_up(y(r.y2 + reach) + reach)},
                     target);
}

}  // namespace castport
