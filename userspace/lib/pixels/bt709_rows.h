// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "userspace/lib/pixels/column_range.h"

namespace castport {

// Two rows of BGRx pixels, and their places in an I420 picture.
struct RowPair {
    const uint8_t* top;
    const uint8_t* bottom;
    uint8_t* y_top;
    uint8_t* y_bottom;
    uint8_t* u;
    uint8_t* v;
    // The source's next two rows, to be prefetched.
    const uint8_t* next_top;
    const uint8_t* next_bottom;

    RowPair from_column(int x) const {
        return {top + 4 * x, bottom + 4 * x, y_top + x,        y_bottom + x,
                u + x / 2,   v + x / 2,      next_top + 4 * x, next_bottom + 4 * x};
    }
};

// One version of the conversion. All versions give the same results.
struct RowConverter {
    // Changes are found in tiles of this many pixels.
    static constexpr int kTile = 16;
    static constexpr size_t kAlignment = 64;

    const char* name;
    int step;  // the width must be a multiple of this
    // True if it loads each byte once with a streaming load, and so may read a framebuffer itself.
    bool streams;
    // Returns the columns in which the picture has changed. If `streams` is true, the source rows
    // must be aligned to kAlignment.
    ColumnRange (*convert)(const RowPair& rows, int width);
};

// Copies the tiles of `fresh` that differ into `row`, and extends `changed` to cover them. `scale`
// is the number of pixels per sample.
void update_row(uint8_t* row, const uint8_t* fresh, int samples, int scale, ColumnRange& changed);

// The versions that this CPU can run. The first takes any even width, and the last is the fastest.
std::span<const RowConverter> row_converters();

}  // namespace castport
