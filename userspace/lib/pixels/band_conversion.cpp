// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/band_conversion.h"

#include "userspace/lib/pixels/layout.h"

namespace castport {

BandConversion::BandConversion(std::vector<Rect> areas, Convert convert)
    : areas_(std::move(areas)),
      convert_(std::move(convert)),
      bounds_(bounding_box(areas_)),
      first_band_(bounds_.y1 / kBandRows),
      end_band_((bounds_.y2 + kBandRows - 1) / kBandRows),
      bands_(end_band_ - first_band_),
      bands_left_(end_band_ - first_band_) {}

const std::vector<Rect>& BandConversion::changes_in(int band) {
    Band& state = bands_[band - first_band_];
    std::call_once(state.converted, [&] {
        const Rect rows{bounds_.x1, band * kBandRows, bounds_.x2, (band + 1) * kBandRows};
        for (const Rect area : areas_) {
            if (const Rect part = intersect(area, rows); !is_empty(part))
                convert_(part, state.changed);
        }
        if (--bands_left_ == 0)
            convert_ = nullptr;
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
