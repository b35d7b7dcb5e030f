// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "userspace/lib/h264/format.h"
#include "userspace/lib/h264/slice_encoder.h"

namespace castport::x264 {

using Nv12Planes = std::array<h264::InputPlane, 2>;

// Finishes the sharpening of a still screen, a few macroblocks at a time.
//
// x264's VBV takes one costly row for a sign that all later rows are as costly, so it can leave a
// band of fine detail blurred for good. The sweep gives x264 its own reconstruction as input, with
// only a few blurred macroblocks taken from the screen. Such a picture is small without the VBV.
class Sweep {
public:
    // Finds the macroblocks in which `decoded` is still visibly different from `screen`.
    Sweep(const h264::Format& format, const h264::InputPlanes& screen, const Nv12Planes& decoded);

    bool done() const { return blurred_.empty(); }
    // Makes the next input picture, and clears `mb_info` for the macroblocks that it sharpens.
    Nv12Planes next(size_t max_macroblocks, const h264::InputPlanes& screen,
                    const Nv12Planes& decoded, std::span<uint8_t> mb_info);

private:
    Rect area_of(int macroblock) const;

    h264::Format format_;
    std::vector<int> blurred_;  // the next macroblock is at the back
    std::vector<uint8_t> picture_;
};

}  // namespace castport::x264
