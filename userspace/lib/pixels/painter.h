// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "userspace/lib/pixels/band_conversion.h"
#include "userspace/lib/pixels/bt709.h"
#include "userspace/lib/pixels/layout.h"

namespace castport {

struct BgrxView {
    const uint8_t* data;
    int stride;

    const uint8_t* at(int x, int y) const { return data + ptrdiff_t{y} * stride + 4 * x; }
};

// Keeps an I420 picture up to date with a BGRx source, by converting only the damaged areas.
class Painter {
public:
    // Returns the areas of `picture` that changed, as at most kMaxDamageRects rectangles. After a
    // change of layout or after paint_black(), the result is the whole picture.
    std::vector<Rect> paint(BgrxView source, const Layout& layout, std::span<const Rect> damage,
                            const I420Planes& picture);
    // What a BandConversion must convert to do the work of paint(). The result is empty if the
    // layout is new, rotates or scales, or if there is too little damage for bands to save time.
    std::vector<BandConversion::Area> areas_for_bands(BgrxView source, const Layout& layout,
                                                      std::span<const Rect> damage) const;
    void paint_black(const I420Planes& picture, Size size);
    // The layout of the last paint(), or nothing if the picture is black.
    const std::optional<Layout>& layout() const { return layout_; }
    bool is_black() const { return !layout_; }

private:
    BgrxView rotate(BgrxView source, const Layout& layout, std::span<const Rect> areas);
    BgrxView scale(BgrxView upright, const Layout& layout);

    std::optional<Layout> layout_;
    // Copies of the source, used only if the layout rotates or scales. Rotating and scaling read
    // pixels out of order or more than once, which is slow if the source is in write-combined
    // memory.
    std::vector<uint8_t> band_;
    std::vector<uint8_t> upright_;
    std::vector<uint8_t> scaled_;
};

}  // namespace castport
