// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <vector>

#include "userspace/lib/pixels/scaler.h"

namespace castport {

// A plane's pixels, or one component of them, in ordinary memory and after the plane's rotation.
// Rotating, scaling and blending read pixels out of order or more than once, which is slow if the
// framebuffer is write-combined.
class UprightCopy {
public:
    // A band of this many rows stays in the cache while it is rotated.
    static constexpr int kBandRows = 32;

    // A sample has one byte or four.
    UprightCopy(Size source, uint32_t rotation, int sample_bytes);

    const Orientation& orientation() const { return orientation_; }
    const uint8_t* at(int x, int y) const { return &samples_[offset_of(x, y)]; }

    // Calls `read(band, to, stride)` for each band of this area of the source, to fetch its
    // samples.
    template <typename Read>
    void fill(Rect in_source, Read read) {
        for (const Rect band : bands_of(in_source, kBandRows)) {
            if (!orientation_.rotates()) {
                read(band, &samples_[offset_of(band.x1, band.y1)], offset_of(0, 1));
                continue;
            }
            band_.resize(std::max<size_t>(band_.size(), pixels_in(band) * sample_bytes_));
            read(band, band_.data(), size_of(band).width * sample_bytes_);
            store(band_.data(), size_of(band).width * sample_bytes_, band);
        }
    }
    // `rows` has the samples of this area of the source.
    void store(const uint8_t* rows, int stride, Rect in_source);
    void place(const Placement& placement);
    // `to` points at the first sample of `area`, which must be visible.
    void draw(Rect area, uint8_t* to, ptrdiff_t stride) const;

private:
    size_t offset_of(int x, int y) const {
        return (static_cast<size_t>(y) * orientation_.upright.width + x) * sample_bytes_;
    }

    Orientation orientation_;
    int sample_bytes_;
    std::vector<uint8_t> samples_;
    std::vector<uint8_t> band_;
    std::vector<uint8_t> mirrored_;
    Placement placement_;
    std::optional<Scaler> scaler_;
};

}  // namespace castport
