// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "userspace/lib/pixels/colour_steps.h"
#include "userspace/lib/pixels/layer.h"

namespace castport {

// Blends layers over black in one small area, which has even corners.
//
// Wherever a video shows through untouched, its own samples go into the result. This is decided for
// each block of 2x2 pixels, so the result does not depend on how the picture is cut into areas.
class Blend {
public:
    explicit Blend(Rect area) : canvas_(area) {}

    // Layers are added from the lowest up.
    void add(const Layer& layer);
    // After one of these two, the object has no further use.
    Canvas& finish(const ColourSteps& colour);
    void convert(const ColourSteps& colour, const I420Planes& picture, std::vector<Rect>& changed);

private:
    uint8_t* mask_at(int x, int y);
    void keep_video(YuvCanvas& samples, Rect area);

    Canvas canvas_;
    bool has_pixels_ = false;
    std::optional<YuvCanvas> video_;
    std::vector<uint8_t> mask_;  // 255 for each block in which `video_` shows
};

}  // namespace castport
