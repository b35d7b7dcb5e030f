// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/pixels/layout.h"
#include "userspace/lib/pixels/row_kernels.h"

namespace castport {

// How a source's samples lie along one side of the output.
struct Axis {
    double origin = 0;  // where the source begins, in output samples
    double step = 1;    // source samples for each output sample

    bool operator==(const Axis&) const = default;
    bool copies() const { return step == 1 && origin == static_cast<int>(origin); }
};

struct Placement {
    Axis x, y;
    Rect visible;  // in the output; never empty

    bool operator==(const Placement&) const = default;
    bool copies() const { return x.copies() && y.copies(); }
    // Both include the filter's reach. The first may reach beyond the source.
    Rect to_source(Rect in_output) const;
    Rect to_output(Rect in_source) const;
};

// A bicubic scaler. Unlike libyuv's, it gives each sample the same value whichever area is asked
// for, so an area that is drawn again has no seams.
class Scaler {
public:
    // Each of a sample's bytes is a channel.
    Scaler(Size source, int sample_bytes, const Placement& placement);

    // `source` must be followed by kRowPadding readable bytes. `area` must be visible, and `to`
    // points at its first sample.
    void scale(const uint8_t* source, Rect area, uint8_t* to, ptrdiff_t stride) const;

private:
    Size source_;
    int sample_bytes_;
    Placement placement_;
    // Each list of starts has one entry more, for the end.
    std::vector<FilterTap> row_taps_;
    std::vector<size_t> row_starts_;
    std::vector<FilterStep> block_steps_;
    std::vector<size_t> block_starts_;
};

}  // namespace castport
