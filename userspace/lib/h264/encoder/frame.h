// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>

#include "userspace/lib/h264/format.h"
#include "userspace/lib/h264/slice_encoder.h"

namespace castport::h264 {

// In whole pixels.
struct MotionVector {
    int16_t x = 0;
    int16_t y = 0;

    static MotionVector of(int x, int y) {
        return {static_cast<int16_t>(x), static_cast<int16_t>(y)};
    }
    bool is_zero() const { return x == 0 && y == 0; }
    // Otherwise chroma, which has half the resolution, must be interpolated.
    bool is_even() const { return ((x | y) & 1) == 0; }
    bool operator==(const MotionVector&) const = default;
};

inline MotionVector median(MotionVector a, MotionVector b, MotionVector c) {
    const auto middle = [](int first, int second, int third) {
        return std::max(std::min(first, second), std::min(std::max(first, second), third));
    };
    return MotionVector::of(middle(a.x, b.x, c.x), middle(a.y, b.y, c.y));
}

// The top left of a macroblock's samples. Both parts are 16 bytes wide: luma has 16 rows, and
// chroma has 8 rows in which Cb and Cr alternate.
struct Samples {
    uint8_t* luma;
    uint8_t* chroma;
};

// A picture in NV12, padded to whole macroblocks. All frames of a stream have the same stride.
class Frame {
public:
    explicit Frame(const Format& format);

    ptrdiff_t stride() const { return stride_; }

    // An odd vector is rounded down for chroma.
    Samples at(int mb_x, int mb_y, MotionVector moved = {}) const {
        return {luma_ + (16 * mb_y + moved.y) * stride_ + 16 * mb_x + moved.x,
                chroma_ + (8 * mb_y + (moved.y >> 1)) * stride_ + 16 * mb_x + (moved.x & ~1)};
    }

    // A macroblock spans more rows than a processor's own prefetcher follows. Call this for each
    // macroblock along a row, and the row below is fetched. Four macroblocks share a cache line, so
    // each fetches a quarter of the lines.
    void prefetch_below(int mb_x, int mb_y, MotionVector moved = {}) const {
        const Samples below = at(mb_x, mb_y + 1, moved);
        const int quarter = mb_x & 3;
        for (int i = 0; i < 4; ++i)
            __builtin_prefetch(below.luma + (4 * quarter + i) * stride_ - 16 * quarter, 0, 2);
        for (int i = 0; i < 2; ++i)
            __builtin_prefetch(below.chroma + (2 * quarter + i) * stride_ - 16 * quarter, 0, 2);
    }

    // Copies the macroblocks from `first_x` to before `end_x` of one row. The picture's last
    // column and row are repeated into the padding.
    void import(const InputPlanes& input, int mb_y, int first_x, int end_x) const;

private:
    int width_;
    int height_;
    ptrdiff_t stride_;
    std::unique_ptr<uint8_t, void (*)(void*)> memory_;
    uint8_t* luma_;
    uint8_t* chroma_;
};

[[gnu::always_inline]] inline void copy_rows(const uint8_t* from, uint8_t* to, ptrdiff_t stride,
                                             int rows, size_t bytes) {
    for (int y = 0; y < rows; ++y)
        std::memcpy(to + y * stride, from + y * stride, bytes);
}

}  // namespace castport::h264
