// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/upright_copy.h"

#include <libyuv/planar_functions.h>
#include <libyuv/rotate.h>
#include <libyuv/rotate_argb.h>

namespace castport {

UprightCopy::UprightCopy(Size source, uint32_t rotation, int sample_bytes)
    : orientation_(source, rotation),
      sample_bytes_(sample_bytes),
      samples_(pixels_in(all_of(source)) * sample_bytes + kRowPadding) {}

void UprightCopy::store(const uint8_t* rows, int stride, Rect in_source) {
    const auto [width, height] = size_of(in_source);
    if (orientation_.mirror) {
        mirrored_.resize(static_cast<size_t>(stride) * height);
        if (sample_bytes_ == 1)
            libyuv::MirrorPlane(rows, stride, mirrored_.data(), stride, width, height);
        else
            libyuv::ARGBMirror(rows, stride, mirrored_.data(), stride, width, height);
        rows = mirrored_.data();
    }
    const Rect to = orientation_.to_upright(in_source);
    const auto rotate = sample_bytes_ == 1 ? libyuv::RotatePlane : libyuv::ARGBRotate;
    const int clockwise = (4 - orientation_.quarter_turns) % 4 * 90;
    rotate(rows, stride, &samples_[offset_of(to.x1, to.y1)],
           orientation_.upright.width * sample_bytes_, width, height,
           static_cast<libyuv::RotationMode>(clockwise));
}

void UprightCopy::place(const Placement& placement) {
    if (placement == placement_)
        return;
    placement_ = placement;
    if (placement.copies())
        scaler_.reset();
    else
        scaler_.emplace(orientation_.upright, sample_bytes_, placement);
}

void UprightCopy::draw(Rect area, uint8_t* to, ptrdiff_t stride) const {
    if (scaler_) {
        scaler_->scale(samples_.data(), area, to, stride);
        return;
    }
    const Rect from = placement_.to_source(area);
    for (int y = from.y1; y < from.y2; ++y, to += stride)
        std::copy_n(at(from.x1, y), size_of(area).width * sample_bytes_, to);
}

}  // namespace castport
