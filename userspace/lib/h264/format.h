// SPDX-License-Identifier: MIT
#pragma once

namespace castport::h264 {

// What stays the same for a whole stream.
struct Format {
    int width = 0;  // in pixels, and even
    int height = 0;
    int fps_numerator = 60;
    int fps_denominator = 1;
    int level_idc = 0;
    // The colours, numbered as in ITU-T H.273. The default is BT.709 with limited range.
    int primaries = 1;
    int transfer = 1;
    int matrix = 1;
    bool full_range = false;

    int mb_width() const { return (width + 15) / 16; }
    int mb_height() const { return (height + 15) / 16; }
    int macroblocks() const { return mb_width() * mb_height(); }
    double frames_per_second() const { return 1.0 * fps_numerator / fps_denominator; }
};

}  // namespace castport::h264
