// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/blend.h"

#include <utility>

namespace castport {

uint8_t* Blend::mask_at(int x, int y) {
    const Rect area = canvas_.area();
    return &mask_[(y - area.y1) / 2 * (size_of(area).width / 2) + (x - area.x1) / 2];
}

void Blend::keep_video(YuvCanvas& samples, Rect area) {
    if (is_empty(area))
        return;
    if (!video_) {
        video_.emplace(canvas_.area()).clear();
        mask_.resize(pixels_in(canvas_.area()) / 4);
    }
    const int pairs = size_of(area).width / 2;
    for (int y = area.y1; y < area.y2; ++y) {
        std::fill_n(mask_at(area.x1, y), pairs, 255);
        row_kernels().copy_masked(mask_at(area.x1, y), samples.at(area.x1, y),
                                  video_->at(area.x1, y), pairs);
    }
}

void Blend::add(const Layer& layer) {
    const RowKernels& kernels = row_kernels();
    const Rect part = intersect(canvas_.area(), layer.bounds());
    const Rect outer = even_outside(part);
    const int pairs = size_of(outer).width / 2;

    // Over black, a first layer that fills the area needs no blending.
    const bool is_first = !std::exchange(has_pixels_, true);
    std::optional<Canvas> above;
    if (!is_first || part != canvas_.area() || layer.alpha() != 255) {
        if (is_first)
            canvas_.clear();
        above.emplace(outer);
        if (outer != part)
            above->clear();
    }
    Canvas& target = above ? *above : canvas_;

    std::optional<YuvCanvas> samples;
    if (layer.yuv() != nullptr) {
        samples = layer.yuv()->draw(part);
        for (int y = outer.y1; y < outer.y2; ++y)
            kernels.from_bt709(samples->at(outer.x1, y), target.at(outer.x1, y), pairs);
    } else {
        layer.rgb()->draw(part, target);
    }
    for (int y = part.y1; above && y < part.y2; ++y) {
        kernels.blend(above->at(part.x1, y), layer.alpha(), canvas_.at(part.x1, y),
                      size_of(part).width);
        if (video_)
            kernels.unmask_visible(above->at(outer.x1, y), mask_at(outer.x1, y), pairs);
    }
    if (samples && layer.is_solid())
        keep_video(*samples, even_inside(part));
}

Canvas& Blend::finish(const ColourSteps& colour) {
    if (!has_pixels_)
        canvas_.clear();
    colour.apply(canvas_);
    return canvas_;
}

void Blend::convert(const ColourSteps& colour, const I420Planes& picture,
                    std::vector<Rect>& changed) {
    const Rect area = canvas_.area();
    const uint8_t* const bgrx = finish(colour).bytes_at(area.x1, area.y1);
    if (!video_ || !colour.empty()) {
        convert_to_bt709(bgrx, canvas_.stride(), picture, area, changed);
        return;
    }
    YuvCanvas result(area);
    result.clear();
    std::vector<Rect> unused;
    convert_to_bt709(bgrx, canvas_.stride(), result.planes(), all_of(size_of(area)), unused);
    for (int y = area.y1; y < area.y2; ++y) {
        row_kernels().copy_masked(mask_at(area.x1, y), video_->at(area.x1, y),
                                  result.at(area.x1, y), size_of(area).width / 2);
    }
    copy_i420(result.planes(), picture, area, changed);
}

}  // namespace castport
