// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "gst-plugins/x264/scene.h"

namespace castport {

// Tells which macroblocks of a scene's work show exactly what was a little higher or lower before.
// It keeps a hash of each macroblock's rows, which is a quarter of a picture to read and write.
class ScrollFinder {
public:
    ScrollFinder(int width, int height);

    // Once for each frame, with its damage in the scene. Gives only a scroll that is cheaper to
    // write ourselves than to encode.
    std::optional<Scroll> find(const Scene& scene, const std::array<Plane, 3>& screen);
    // The decoder now has the screen that was given last.
    void coded();

private:
    // Of one column of macroblocks.
    struct Hashes {
        std::vector<uint32_t> luma;
        std::vector<uint32_t> chroma;
    };

    void hash(uint32_t index, const std::array<Plane, 3>& screen);
    bool matches(uint32_t index, int shift) const;
    int likeliest_shift() const;
    std::optional<Scroll> divide_work(int shift) const;

    int width_;
    int height_;
    uint32_t columns_;
    uint32_t macroblocks_;
    std::vector<Hashes> before_;
    std::vector<Hashes> now_;
    std::vector<uint32_t> hashed_;  // the macroblocks in which those two may differ
    bool knows_before_ = false;
    int misses_ = 0;  // large changes in a row that were no scroll
    int frames_to_rest_ = 0;
};

}  // namespace castport
