// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <vector>

#include "userspace/lib/h264/format.h"
#include "userspace/lib/h264/slice_encoder.h"

namespace castport::h264 {

// An H.264 Constrained Baseline encoder for screens. docs/screen-encoder.md explains how it works.
// It delivers slices on the thread that calls encode(), which cannot fail.
class ScreenEncoder : public SliceEncoder {
public:
    struct Settings {
        // The level bounds the bit rate, the picture's size in bits and the motion vectors. It may
        // be too low for the mode, because some sinks offer modes beyond their level.
        Format format;
        int slices = 1;   // at most one for each row of macroblocks
        int threads = 1;  // including the caller's; at most one for each slice is used
    };

    static Result<std::unique_ptr<ScreenEncoder>> open(const Settings& settings);

    virtual bool is_refreshing() const = 0;
    // What a decoder shows after the last picture, as I420 with no padding.
    virtual std::vector<uint8_t> reconstruction() const = 0;
};

}  // namespace castport::h264
