// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "gst-plugins/frame/meta.h"

namespace castport {

// Follows each macroblock from the screen to the decoder, to tell what coding a picture will cost
// before it is coded. x264 finds that out by encoding a small copy, which doubles its time.
class Scene {
public:
    // In bits, give or take a factor that depends on the content.
    struct Cost {
        double change = 0;      // for what is new
        double refinement = 0;  // for detail that a coarser quantiser had left out
    };

    // Both are at least 32.
    Scene(int width, int height);

    // Damage adds up until it is coded.
    void add_damage(std::span<const Rect> damage, const uint8_t* luma, int stride);
    bool has_damage() const { return has_damage_; }

    double intra_cost(int qp) const;
    // x264 looks at undamaged macroblocks too whenever the QP falls: it `revisits` them.
    Cost inter_cost(int qp, bool revisits) const;

    // x264's mb_info: which macroblocks are undamaged.
    std::span<uint8_t> constant_flags() { return flags_; }
    void coded_intra(int qp);
    void coded_inter(int qp, bool revisits);

private:
    static constexpr int kSampledRows = 4;
    struct Block {
        uint8_t detail = 0;  // mean difference between neighbouring pixels, times 4
        uint8_t change = 0;  // mean difference from what was coded, times 4; at most `detail`
        uint8_t qp = 51;     // how finely the decoder has it
    };
    using Samples = std::array<std::array<uint8_t, 16>, kSampledRows>;

    void measure(int column, int row, const uint8_t* luma, int stride);
    void clear_damage();

    int width_;
    int height_;
    int columns_;
    std::vector<Block> blocks_;
    std::vector<Samples> samples_;
    std::vector<uint8_t> flags_;
    bool has_damage_ = false;
};

}  // namespace castport
