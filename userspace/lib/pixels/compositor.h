// SPDX-License-Identifier: MIT
#pragma once

#include <list>
#include <optional>
#include <vector>

#include "userspace/lib/pixels/blend.h"

namespace castport {

// Keeps a picture up to date with a screen's planes, by composing only what has changed. The
// connector's scaling is folded into that of each plane, so that no pixel is scaled twice.
class Compositor {
public:
    struct Changes {
        // The screen has another place in the output. The caller must make its picture black.
        bool new_layout = false;
        // What the caller must compose. The areas have even corners, and do not overlap.
        std::vector<Rect> areas;
    };

    // Takes the next frame, none of whose planes may have a fault. Its buffers must stay mapped
    // until the areas have been composed.
    Changes update(const Scene& scene, Size output);
    // Has the next frame composed in full, whatever its damage.
    void lose_damage() { has_lost_damage_ = true; }
    // Where the last frame lies in the output.
    const std::optional<Layout>& layout() const { return layout_; }

    // Composes an area with even corners into limited-range BT.709, and adds what really changed to
    // `changed`. Several threads may do this at once.
    void convert(Rect area, const I420Planes& picture, std::vector<Rect>& changed) const;
    // The same into BGRx. `picture` points at the output's first pixel.
    void draw(Rect area, uint8_t* picture, ptrdiff_t stride) const;

private:
    // A set of layers, with a bit for each index.
    using LayerSet = uint32_t;
    struct Stack {
        LayerSet layers = 0;  // those that can be seen
        bool is_one_opaque_layer = false;
        bool operator==(const Stack&) const = default;
    };

    void update_layers(const Scene& scene, const Layout& layout, Region& damage);
    Stack stack_in(Rect area) const;
    std::vector<std::pair<Rect, Stack>> split(Rect band) const;
    Blend blend(Rect area, Stack stack) const;
    bool convert_in_place(Rect area, Stack stack, const I420Planes& picture,
                          std::vector<Rect>& changed) const;

    std::optional<Layout> layout_;
    // Lowest first; none is hidden entirely by one other. A list keeps them from being moved.
    std::list<Layer> layers_;
    ColourSteps colour_;
    bool has_lost_damage_ = false;
};

}  // namespace castport
