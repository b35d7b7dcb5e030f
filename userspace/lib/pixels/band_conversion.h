// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "userspace/lib/pixels/bt709.h"

namespace castport {

// The conversion of one frame, done in bands of rows as they are needed. Each band is converted
// once, and any thread may ask for it.
class BandConversion {
public:
    // A row of H.264 macroblocks.
    static constexpr int kBandRows = 16;

    struct Area {
        const uint8_t* bgrx;  // the area's first pixel
        ptrdiff_t stride;
        Rect to;  // has even corners
    };

    // There must be at least one area, and no two may overlap. `on_done` is called after the last
    // pixel has been read and written, on the thread that converted that pixel.
    BandConversion(std::vector<Area> areas, const I420Planes& picture,
                   std::function<void()> on_done);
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

    const std::vector<Area> areas_;
    const I420Planes picture_;
    std::function<void()> on_done_;
    const Rect bounds_;
    const int first_band_;
    const int end_band_;
    std::vector<Band> bands_;  // from `first_band_` on
    std::atomic<int> bands_left_;
};

}  // namespace castport
