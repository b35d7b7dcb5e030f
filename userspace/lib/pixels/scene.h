// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <string>
#include <vector>

#include "kernel/uapi/castport.h"
#include "userspace/lib/pixels/layout.h"

namespace castport {

// What a display controller would scan out.
struct Scene {
    struct Plane : castport_plane {
        // Where each component's buffer is mapped. The component's offset is still to be added.
        std::array<const uint8_t*, CASTPORT_MAX_COMPONENTS> buffers;
    };

    Size size;
    Scaling scaling = Scaling::None;
    std::vector<Plane> planes;  // lowest first; each has another type
    castport_color color{};
};

inline Rect to_rect(const castport_rect& r) {
    return {r.x1, r.y1, r.x2, r.y2};
}

inline castport_rect to_port_rect(Rect r) {
    return {r.x1, r.y1, r.x2, r.y2};
}

struct PixelFormat {
    // Returns null for a DRM format that cannot be composed.
    static const PixelFormat* find(uint32_t fourcc);

    bool is_yuv() const { return components > 1; }

    uint32_t fourcc;
    bool has_alpha;
    // The components after the first have half the width and half the height.
    uint32_t components;
    std::array<int, 2> sample_bytes;  // in the first component, and in the others
};

// The chroma samples that belong to these pixels.
inline Rect chroma_of(Rect r) {
    return {r.x1 / 2, r.y1 / 2, (r.x2 + 1) / 2, (r.y2 + 1) / 2};
}

// Says why the plane cannot be composed, or returns "" if it can.
std::string find_fault(const castport_plane& plane);

}  // namespace castport
