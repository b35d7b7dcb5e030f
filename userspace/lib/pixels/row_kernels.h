// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace castport {

// A filter's weights add up to 1 << kFilterBits.
constexpr int kFilterBits = 7;
// The scaling kernels may read and write this many bytes after the end of a row.
constexpr int kRowPadding = 64;

// One term of the horizontal filter, for a block of output bytes. Each of them picks one of the
// source bytes from `offset` on, which takes a single shuffle.
struct FilterStep {
    static constexpr int kBytes = 16;
    // The rows that are filtered together, so that each step is loaded only once for them.
    static constexpr int kRows = 4;

    // The index of the source byte, and 0x80 in the high byte, which makes a shuffle give zero.
    std::array<uint16_t, kBytes> picks;
    std::array<int16_t, kBytes> weights;
    int offset;
    bool ends_block;
};

struct FilterTap {
    int index;
    int16_t weight;
};

// Turns Y, U and V into another encoding or range. Chroma never depends on luma.
struct YuvMatrix {
    static constexpr int kBits = 14;
    int yy, yu, yv, y_bias;
    int uu, uv, u_bias;
    int vu, vv, v_bias;
};

// In rows, for red, green and blue.
struct RgbMatrix {
    static constexpr int kBits = 12;
    std::array<int, 9> values;

    bool operator==(const RgbMatrix&) const = default;
};

// For red, green and blue. Each value is shifted to its place in a pixel.
using GammaTables = std::array<std::array<uint32_t, 256>, 3>;

struct YuvRow {
    uint8_t* y;
    uint8_t* u;
    uint8_t* v;
};

// The compositor's inner loops, compiled for one instruction set. All versions give the same
// results. Pixels are premultiplied ARGB8888.
struct RowKernels {
    const char* name;

    // These change pixels of their format in place.
    void (*make_opaque)(uint32_t* pixels, int count);
    void (*swap_red_and_blue)(uint32_t* pixels, int count);
    void (*from_2101010)(uint32_t* pixels, int count);
    void (*premultiply)(uint32_t* pixels, int count);

    void (*from_565)(const uint16_t* from, uint32_t* to, int count);
    // From limited-range BT.709, with each chroma sample used for two pixels.
    void (*from_bt709)(YuvRow from, uint32_t* to, int pairs);
    // `row` is the upper of two rows that share their chroma.
    void (*transform_yuv)(const YuvMatrix& matrix, YuvRow row, uint8_t* y_below, int pairs);

    // Returns whether any bit is set, and whether every pixel is opaque.
    std::pair<bool, bool> (*examine)(const uint32_t* pixels, ptrdiff_t stride, int width,
                                     int height);
    // `alpha` is that of the whole plane, up to 255.
    void (*blend)(const uint32_t* above, uint32_t alpha, uint32_t* below, int count);
    void (*transform_rgb)(const RgbMatrix& matrix, uint32_t* pixels, int count);
    void (*apply_gamma)(const GammaTables& tables, uint32_t* pixels, int count);

    // A mask has 0 or 255 for each pair of pixels.
    void (*unmask_visible)(const uint32_t* pixels, uint8_t* mask, int pairs);
    void (*copy_masked)(const uint8_t* mask, YuvRow from, YuvRow to, int pairs);

    // A tap's index is a row of `source`.
    void (*filter_down)(std::span<const FilterTap> taps, const uint8_t* source, ptrdiff_t stride,
                        uint8_t* to, int bytes);
    void (*filter_across)(std::span<const FilterStep> steps, const uint8_t* source,
                          ptrdiff_t source_stride, uint8_t* to, ptrdiff_t to_stride);
};

// The fastest version that this CPU can run.
const RowKernels& row_kernels();
// For tests: every version that this CPU can run. The last has no hand-written vector code.
std::vector<const RowKernels*> all_row_kernels();

}  // namespace castport
