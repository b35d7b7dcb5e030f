// SPDX-License-Identifier: MIT
#pragma once

#include <variant>

#include "userspace/lib/pixels/region.h"
#include "userspace/lib/pixels/rgb_reader.h"
#include "userspace/lib/pixels/yuv_reader.h"

namespace castport {

// One plane as it appears in the output, from frame to frame.
class Layer {
public:
    // Takes the plane's next state. Adds the output pixels that this changes to `damage`.
    void update(const Scene::Plane& plane, const Placement& placement, bool is_lowest,
                Region& damage);

    uint32_t type() const { return plane_.type; }
    // Up to 255. The readers leave it to the caller.
    uint32_t alpha() const { return (plane_.alpha + 128) / 257; }
    // The layer is transparent outside this rectangle, which may be empty.
    Rect bounds() const { return bounds_; }
    // True if it hides everything within its bounds.
    bool is_solid() const { return alpha() == 255 && (rgb() == nullptr || rgb()->is_opaque()); }
    // The answer may be Part although a closer look would give another.
    Cover cover(Rect area) const;

    // Exactly one of the two is null.
    const RgbReader* rgb() const { return std::get_if<RgbReader>(&reader_); }
    const YuvReader* yuv() const { return std::get_if<YuvReader>(&reader_); }

private:
    // Returns the reader, and whether it is new.
    template <typename Reader>
    std::pair<Reader&, bool> reader_for(const auto& setup);

    castport_plane plane_{};
    Placement placement_;
    Rect bounds_;
    std::variant<std::monostate, RgbReader, YuvReader> reader_;
};

}  // namespace castport
