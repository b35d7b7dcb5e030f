// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <vector>

#include "userspace/lib/pixels/bt709.h"
#include "userspace/lib/pixels/layout.h"
#include "userspace/lib/pixels/row_kernels.h"

namespace castport {

// Pixels for one area of the output, addressed by their place in the output. They start out
// undefined.
class Canvas {
public:
    explicit Canvas(Rect area)
        : area_(area),
          width_((size_of(area).width + kLine - 1) / kLine * kLine),
          space_(std::make_unique_for_overwrite<uint32_t[]>(count() + kLine)),
          pixels_(space_.get() + kLine -
                  reinterpret_cast<uintptr_t>(space_.get()) / sizeof(uint32_t) % kLine) {}

    Rect area() const { return area_; }
    ptrdiff_t stride() const { return 4 * width_; }
    uint32_t* at(int x, int y) { return pixels_ + (y - area_.y1) * width_ + (x - area_.x1); }
    uint8_t* bytes_at(int x, int y) { return reinterpret_cast<uint8_t*>(at(x, y)); }
    void clear() { std::fill_n(pixels_, count(), 0); }

private:
    // Rows start at cache lines, so that they are converted without a copy.
    static constexpr ptrdiff_t kLine = 16;

    ptrdiff_t count() const { return width_ * size_of(area_).height; }

    Rect area_;
    ptrdiff_t width_;
    std::unique_ptr<uint32_t[]> space_;
    uint32_t* pixels_;
};

// The samples of a picture from this pixel on.
inline YuvRow row_at(const I420Planes& picture, int x, int y) {
    return {picture.at(0, x, y), picture.at(1, x / 2, y / 2), picture.at(2, x / 2, y / 2)};
}

// A Canvas in I420. The area has even corners.
class YuvCanvas {
public:
    explicit YuvCanvas(Rect area)
        : area_(area),
          samples_(std::make_unique_for_overwrite<uint8_t[]>(pixels_in(area) * 3 / 2)) {
        const int width = size_of(area).width;
        uint8_t* const chroma = samples_.get() + pixels_in(area);
        planes_ = {{samples_.get(), chroma, chroma + pixels_in(area) / 4},
                   {width, width / 2, width / 2}};
    }

    Rect area() const { return area_; }
    // Their first sample is the area's corner.
    const I420Planes& planes() const { return planes_; }
    YuvRow at(int x, int y) { return row_at(planes_, x - area_.x1, y - area_.y1); }
    void clear() { std::fill_n(samples_.get(), pixels_in(area_) * 3 / 2, 0); }

private:
    Rect area_;
    std::unique_ptr<uint8_t[]> samples_;
    I420Planes planes_{};
};

}  // namespace castport
