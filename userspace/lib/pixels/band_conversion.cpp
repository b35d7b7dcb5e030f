// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/band_conversion.h"

#include "userspace/lib/pixels/layout.h"

namespace castport {
namespace {

Rect bounds_of(const std::vector<BandConversion::Area>& areas) {
    Rect bounds = areas.at(0).to;
    for (const BandConversion::Area& area : areas)
        bounds = bounding_box(bounds, area.to);
    return bounds;
}

}  // namespace

BandConversion::BandConversion(std::vector<Area> areas, const I420Planes& picture,
                               std::function<void()> on_done)
    : areas_(std::move(areas)),
      picture_(picture),
      on_done_(std::move(on_done)),
      bounds_(bounds_of(areas_)),
      first_band_(bounds_.y1 / kBandRows),
      end_band_((bounds_.y2 + kBandRows - 1) / kBandRows),
      bands_(end_band_ - first_band_),
      bands_left_(end_band_ - first_band_) {}

const std::vector<Rect>& BandConversion::changes_in(int band) {
    Band& state = bands_[band - first_band_];
    std::call_once(state.converted, [&] {
        const Rect rows{bounds_.x1, band * kBandRows, bounds_.x2, (band + 1) * kBandRows};
        for (const Area& area : areas_) {
            if (const Rect part = intersect(area.to, rows); !is_empty(part))
                convert_to_bt709(area.bgrx + (part.y1 - area.to.y1) * area.stride, area.stride,
                                 picture_, part, state.changed);
        }
        if (--bands_left_ == 0)
            on_done_();
    });
    return state.changed;
}

std::optional<Rect> BandConversion::convert_until_change() {
    for (int band = first_band_; band < end_band_; ++band) {
        if (!changes_in(band).empty())
            return intersect(bounds_, {bounds_.x1, band * kBandRows, bounds_.x2, bounds_.y2});
    }
    return std::nullopt;
}

std::vector<Rect> BandConversion::convert(int top, int bottom) {
    std::vector<Rect> changed;
    for (int band = std::max(top / kBandRows, first_band_);
         band < end_band_ && band * kBandRows < bottom; ++band) {
        const std::vector<Rect>& in_band = changes_in(band);
        changed.insert(changed.end(), in_band.begin(), in_band.end());
    }
    return changed;
}

void BandConversion::finish() {
    for (int band = first_band_; band < end_band_; ++band)
        changes_in(band);
}

}  // namespace castport
