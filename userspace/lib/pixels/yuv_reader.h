// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <span>

#include "userspace/lib/pixels/canvas.h"
#include "userspace/lib/pixels/scene.h"
#include "userspace/lib/pixels/upright_copy.h"

namespace castport {

// Gives the pixels of a YUV plane as limited-range BT.709, rotated and scaled, with no RGB step. If
// the plane's samples line up with the output's, they are read from the framebuffer when they are
// drawn. Otherwise the reader keeps a copy.
class YuvReader {
public:
    // If any of this changes, the plane needs a new reader.
    struct Setup {
        Setup(const castport_plane& plane, const Placement& placement);
        bool operator==(const Setup&) const = default;

        uint32_t format;
        Rect src;
        uint32_t rotation;
        bool keeps_copy;
    };

    explicit YuvReader(const Setup& setup);
    const Setup& setup() const { return setup_; }

    // The plane's buffers must stay mapped until it has been drawn.
    void update(const Scene::Plane& plane, const Placement& placement,
                std::span<const Rect> damage);
    Rect to_output(Rect in_source) const;
    Rect bounds() const { return luma_.visible; }

    // The area must be visible. The canvas is the area with its corners rounded outwards.
    YuvCanvas draw(Rect area) const;
    // The same, straight into a picture. `outer` points at the area's corner, rounded outwards.
    void draw(Rect area, const I420Planes& outer) const;

private:
    struct Component {
        const uint8_t* data;  // from the corner of `src`
        ptrdiff_t stride;
    };

    Rect to_chroma(Rect in_source) const;
    void read_component(size_t index, Rect samples, uint8_t* to, ptrdiff_t stride) const;
    void read_chroma(Rect samples, uint8_t* u, uint8_t* v, ptrdiff_t stride) const;

    Setup setup_;
    std::array<Component, 3> components_{};
    Placement luma_;
    Placement chroma_;
    std::optional<YuvMatrix> to_bt709_;
    std::vector<UprightCopy> copies_;  // of Y, U and V, or none
    std::vector<uint8_t> band_;
};

}  // namespace castport
