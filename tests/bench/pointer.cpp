// SPDX-License-Identifier: MIT
#include "tests/bench/pointer.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace castport::bench {
namespace {

struct Point {
    double x, y;
};

// In units of the arrow's height.
constexpr auto kArrow = std::to_array<Point>(
    {{0, 0}, {0.64, 0.64}, {0.37, 0.65}, {0.5, 0.94}, {0.35, 1}, {0.22, 0.71}, {0, 0.9}});

// From the arrow's edge, and negative inside it.
double distance_to_arrow(Point p) {
    double nearest = HUGE_VAL;
    bool inside = false;
    for (size_t i = 0; i < kArrow.size(); ++i) {
        const Point a = kArrow[i];
        const Point b = kArrow[(i + 1) % kArrow.size()];
        const Point edge{b.x - a.x, b.y - a.y};
        const double along = std::clamp(
            ((p.x - a.x) * edge.x + (p.y - a.y) * edge.y) / (edge.x * edge.x + edge.y * edge.y),
            0.0, 1.0);
        nearest =
            std::min(nearest, std::hypot(a.x + along * edge.x - p.x, a.y + along * edge.y - p.y));
        if ((a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / edge.y * edge.x)
            inside = !inside;
    }
    return inside ? -nearest : nearest;
}

}  // namespace

std::vector<uint32_t> draw_pointer(int height, bool is_dark) {
    constexpr int kMargin = 2;
    std::vector<uint32_t> pixels(size_t{kCursorSide} * kCursorSide);
    for (int y = 0; y < height + 2 * kMargin; ++y) {
        for (int x = 0; x < height + 2 * kMargin; ++x) {
            const double distance = height * distance_to_arrow({1.0 * (x - kMargin) / height,
                                                                1.0 * (y - kMargin) / height});
            const double alpha = std::clamp(1.5 - distance, 0.0, 1.0);
            const double body = std::clamp(0.5 - distance, 0.0, 1.0);
            const auto grey = static_cast<uint32_t>(255 * (is_dark ? alpha - body : body));
            pixels[y * kCursorSide + x] =
                static_cast<uint32_t>(255 * alpha) << 24 | grey * 0x010101;
        }
    }
    return pixels;
}

}  // namespace castport::bench
