// SPDX-License-Identifier: MIT
#pragma once

#include "gst-plugins/x264/scene.h"

namespace castport {

// A macroblock's Y, U and V.
using Samples = std::array<uint8_t, 384>;
constexpr int kU = 256;
constexpr int kV = 320;

// Of an I420 picture. Beyond its edge, the last row or column is repeated.
Samples read_macroblock(const std::array<Plane, 3>& screen, int width, int height, int index);

// x264's last picture. We write into it what our own pictures give a decoder, so that x264 goes on
// from there.
//
// x264 does not promise that the picture which it returns is the very memory of its next reference.
// The builds that we know keep nothing derived from it but its borders, given whole-pixel motion.
class Reference {
public:
    // Whether that holds for this x264.
    static bool is_writable();

    Reference() = default;
    // NV12, of whole macroblocks.
    Reference(std::array<Plane, 2> planes, int columns, int rows)
        : planes_(planes), columns_(columns), rows_(rows) {}

    const std::array<Plane, 2>& planes() const { return planes_; }
    // x264's copies of the edges, for motion from beyond them, are out of date.
    bool has_stale_borders() const { return stale_borders_; }

    // What a decoder predicts for a macroblock from `shift` rows further down (H.264 8.4.2.2).
    Samples predict(int index, int shift) const;
    // Replaces the scroll's moved macroblocks with that.
    void move(const Scroll& scroll);
    void write(int index, const Samples& samples);

private:
    void move_run(int row, int first_column, int columns, int shift);
    uint8_t* line(int plane, int y) const;

    std::array<Plane, 2> planes_;
    int columns_ = 0;
    int rows_ = 0;
    bool stale_borders_ = false;
};

}  // namespace castport
