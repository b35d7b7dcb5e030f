// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "gst-plugins/frame/meta.h"

namespace castport {

struct Plane {
    const uint8_t* data = nullptr;
    ptrdiff_t stride = 0;

    const uint8_t* at(int x, int y) const { return data + y * stride + x; }
};

// A change in which most macroblocks show what was `shift` rows further down. The lists are in
// order, and those in neither are as they were.
struct Scroll {
    int shift;
    std::vector<uint32_t> moved;
    std::vector<uint32_t> fresh;
};

// Follows each macroblock from the screen to the decoder, to tell what coding a picture will cost
// before it is coded. x264 finds that out by encoding a small copy, which doubles its time.
class Scene {
public:
    // In bits, give or take a factor that depends on the content.
    struct Cost {
        double change = 0;      // for what is new
        double refinement = 0;  // for detail that a coarser quantiser had left out
    };

    // x264's search reaches no further.
    static constexpr int kFurthestScroll = 16;

    // Both are at least 32.
    Scene(int width, int height);

    // Damage adds up until it is coded. `decoded` is what the decoder has, or none at the start.
    void add_damage(std::span<const Rect> damage, Plane luma, Plane decoded);
    // Adds undamaged macroblocks that are coarser than `coarser_than` to those to be coded, from
    // the top, for as long as their refinement to `qp` fits.
    void add_refinement(int coarser_than, int qp, double bits);

    int columns() const { return columns_; }
    int rows() const { return (height_ + 15) / 16; }
    // The macroblocks to be coded.
    std::span<const uint32_t> work() const { return work_; }
    // Of the macroblocks that are not to be coded.
    int coarsest_resting_qp() const;
    int coarsest_qp() const;

    double intra_cost(int qp) const;
    double intra_cost(int qp, std::span<const uint32_t> macroblocks) const;
    Cost inter_cost(int qp) const;

    // x264's mb_info: which macroblocks are not to be coded.
    std::span<uint8_t> constant_flags() { return flags_; }
    void coded_intra(int qp);
    void coded_inter(int qp);
    void coded_scroll(const Scroll& scroll, int qp);

private:
    struct Block {
        uint8_t detail = 0;  // mean difference between neighbouring pixels, times 4
        uint8_t change = 0;  // mean difference from the decoder's, times 4; at most `detail`
        uint8_t qp = 51;     // how finely the decoder has it
        bool is_new = false;
    };

    int find_scroll(Rect area, Plane luma, Plane decoded) const;
    void measure(int column, int row, Plane luma, Plane decoded, int scroll);
    void add_work(size_t index);
    void finish_work();

    int width_;
    int height_;
    int columns_;
    std::vector<Block> blocks_;
    std::vector<uint8_t> flags_;
    std::vector<uint32_t> work_;                // the blocks whose flag is clear
    std::array<uint32_t, 52> resting_by_qp_{};  // how many of the others have each QP
    mutable std::map<int, Cost> known_costs_;   // of the work as it is, by QP
};

}  // namespace castport
