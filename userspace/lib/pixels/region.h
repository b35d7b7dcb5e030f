// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/pixels/rect.h"

namespace castport {

// A set of pixels, as rectangles that do not overlap, so that no pixel is visited twice.
class Region {
public:
    void add(Rect area);
    void subtract(Rect area);
    const std::vector<Rect>& rects() const { return rects_; }

private:
    std::vector<Rect> rects_;
};

}  // namespace castport
