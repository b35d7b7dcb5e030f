// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "userspace/lib/pixels/rect.h"

namespace castport {

// The conversion of one frame, done in bands of rows as they are needed. Each band is converted
// once, and any thread may ask for it.
class BandConversion {
public:
    // A row of H.264 macroblocks.
    static constexpr int kBandRows = 16;

    // Converts an area that lies within one band, and adds what really changed to the list.
    using Convert = std::function<void(Rect area, std::vector<Rect>& changed)>;

    // There must be at least one area, and no two may overlap. `convert` is destroyed, with all
    // that it holds, right after the last pixel has been converted, and on that thread.
    BandConversion(std::vector<Rect> areas, Convert convert);
    BandConversion(const BandConversion&) = delete;
    BandConversion& operator=(const BandConversion&) = delete;
    ~BandConversion() { finish(); }

    // Converts from the top until a band has changed. Returns a rectangle outside which nothing
    // will change, or nothing if the whole frame has turned out to be the same.
    std::optional<Rect> convert_until_change();
    // Converts the bands that these rows touch, and returns the changes in those bands.
    std::vector<Rect> convert(int top, int bottom);
    void finish();

private:
    struct Band {
        std::once_flag converted;
        std::vector<Rect> changed;
    };

    const std::vector<Rect>& changes_in(int band);

    const std::vector<Rect> areas_;
    Convert convert_;
    const Rect bounds_;
    const int first_band_;
    const int end_band_;
    std::vector<Band> bands_;  // from `first_band_` on
    std::atomic<int> bands_left_;
};

}  // namespace castport
