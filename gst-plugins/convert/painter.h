// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "gst-plugins/convert/layout.h"
#include "userspace/lib/pixels/bt709.h"

namespace castport {

struct BgrxView {
    const uint8_t* data;
    int stride;

    const uint8_t* at(int x, int y) const { return data + ptrdiff_t{y} * stride + 4 * x; }
};

// Keeps one I420 picture in step with a source, touching only what changed.
class Painter {
public:
    // Returns what has changed in `picture`, in as many rectangles as a frame can carry. After
    // another layout, or black, that is one rectangle with everything.
    std::vector<Rect> paint(BgrxView source, const Layout& layout, std::span<const Rect> damage,
                            const I420Planes& picture);
    void paint_black(const I420Planes& picture, Size size);
    bool is_black() const { return !painted_; }

private:
    BgrxView turn(BgrxView source, const Layout& layout, std::span<const Rect> areas);
    BgrxView scale(BgrxView upright, const Layout& layout);

    std::optional<Layout> painted_;
    // Empty unless the layout turns or scales. Both read pixels out of order or more than once,
    // which is slow on the source's memory where that is write-combined.
    std::vector<uint8_t> band_;
    std::vector<uint8_t> upright_;
    std::vector<uint8_t> scaled_;
};

}  // namespace castport
