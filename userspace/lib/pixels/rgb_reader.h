// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <span>

#include "userspace/lib/pixels/canvas.h"
#include "userspace/lib/pixels/scene.h"
#include "userspace/lib/pixels/upright_copy.h"

namespace castport {

// How much of an area a plane hides.
enum class Cover : uint8_t { None, Part, All };

struct BgrxView {
    const uint8_t* data;
    ptrdiff_t stride;
};

// Gives the pixels of an RGB plane as premultiplied ARGB8888, rotated and scaled. An opaque plane
// that needs neither is read from its framebuffer when it is drawn. Of any other plane, the reader
// keeps a copy.
class RgbReader {
public:
    // If any of this changes, the plane needs a new reader.
    struct Setup {
        Setup(const castport_plane& plane, const Placement& placement, bool is_lowest);
        bool operator==(const Setup&) const = default;

        uint32_t format;
        Rect src;
        uint32_t rotation;
        uint32_t blend;  // CASTPORT_BLEND_NONE if the pixels' alpha has no effect
        bool keeps_copy;
    };

    explicit RgbReader(const Setup& setup);
    const Setup& setup() const { return setup_; }

    // The plane's buffer must stay mapped until it has been drawn.
    void update(const Scene::Plane& plane, const Placement& placement,
                std::span<const Rect> damage);
    Rect to_output(Rect in_source) const;

    bool is_opaque() const { return setup_.blend == CASTPORT_BLEND_NONE; }
    // The visible pixels, less any transparent margins.
    Rect bounds() const { return placement_.to_output(ink_); }

    // The areas are in the output, and must be visible.
    Cover cover(Rect area) const;
    void draw(Rect area, Canvas& canvas) const;
    // The area in the framebuffer itself, if it is there as opaque BGRx.
    std::optional<BgrxView> view(Rect area) const;

private:
    static constexpr int kTile = 16;

    void read(Rect in_source, uint32_t* to, ptrdiff_t pixels_per_row) const;
    void examine_tiles(Rect in_upright);
    void copy_translucent(Rect band);
    void find_ink();
    Cover cover_of_tiles(Rect in_upright) const;

    Setup setup_;
    Orientation orientation_;
    int pixel_bytes_;
    BgrxView source_{};  // from the corner of `src`, in the plane's format
    Placement placement_;
    std::optional<UprightCopy> copy_;
    std::vector<uint32_t> band_;
    // What each tile of the copy hides, in rows. An opaque plane has no tiles.
    Size tile_grid_;
    std::vector<Cover> tiles_;
    Rect ink_;  // in the upright picture, around the tiles that are not transparent
};

}  // namespace castport
