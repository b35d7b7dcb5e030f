// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/region.h"

#include <utility>

#include "userspace/lib/pixels/layout.h"

namespace castport {

void Region::add(Rect area) {
    if (is_empty(area))
        return;
    std::erase_if(rects_, [&](Rect old) { return contains(area, old); });
    Region uncovered;
    uncovered.rects_ = {area};
    for (const Rect covered : rects_)
        uncovered.subtract(covered);
    rects_.insert(rects_.end(), uncovered.rects_.begin(), uncovered.rects_.end());
}

void Region::subtract(Rect area) {
    for (const Rect part : std::exchange(rects_, {})) {
        const Rect both = intersect(part, area);
        if (is_empty(both)) {
            rects_.push_back(part);
            continue;
        }
        rects_.insert(rects_.end(), {{part.x1, part.y1, part.x2, both.y1},
                                     {part.x1, both.y1, both.x1, both.y2},
                                     {both.x2, both.y1, part.x2, both.y2},
                                     {part.x1, both.y2, part.x2, part.y2}});
    }
    std::erase_if(rects_, is_empty);
}

}  // namespace castport
