// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>

namespace castport::h264 {

// A row of H.264's table A-1.
struct Level {
    int idc;
    int64_t macroblocks_per_second;
    int frame_macroblocks;
    int kbps;
    int vertical_motion;  // in pixels, each way
    int min_compression;  // MinCR

    // Gives null if H.264 has no such level.
    static const Level* find(int idc);
    // The lowest level from 3.1, where Wi-Fi Display begins, that allows this stream. Gives the
    // highest level if none does.
    static const Level& lowest_for(int frame_macroblocks, double frames_per_second, int kbps);

    // The limit that MinCR puts on one picture (A.3.1).
    int64_t max_picture_bits(int macroblocks) const;
};

// The limit on one macroblock_layer() (A.3.1).
constexpr int kMaxMacroblockBits = 3200;

}  // namespace castport::h264
