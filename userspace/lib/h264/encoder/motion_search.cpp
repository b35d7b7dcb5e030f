// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/motion_search.h"

#include <climits>
#include <utility>

#include "userspace/lib/h264/bit_writer.h"
#include "userspace/lib/h264/encoder/kernels.h"

namespace castport::h264 {
namespace {

constexpr int kMaxDescentSteps = 6;

class MotionSearch {
public:
    MotionSearch(const Scene& scene, int mb_x, int mb_y, MotionVector predicted, int step_x16)
        : stride_(scene.stride()),
          source_(scene.source.at(mb_x, mb_y).luma),
          reference_(scene.reference.at(mb_x, mb_y).luma),
          range_(scene.range_of(mb_x, mb_y)),
          predicted_(predicted),
          step_x16_(step_x16) {}

    MotionVector best() const { return best_; }
    int best_sad() const { return best_sad_; }
    // An error this small is quantised away, so a better vector would gain nothing.
    bool is_good() const { return best_sad_ < 5 * step_x16_ / 2; }

    void consider(MotionVector motion) {
        if (range_.allows(motion) && (best_sad_ == INT_MAX || motion != best_))
            offer(motion, kernels_.sad(source_, block_at(motion), stride_, 16));
    }

    // Returns whether one of the four adjacent vectors is better.
    bool descend() {
        const MotionVector centre = best_;
        if (centre.y > range_.max_y)
            return false;
        const int left = centre.x > range_.min_x ? -1 : 0;
        const int right = centre.x < range_.max_x ? 1 : 0;
        const int up = centre.y > range_.min_y ? -1 : 0;
        const int down = centre.y < range_.max_y ? 1 : 0;
        const Sads sads = kernels_.sad_around(source_, block_at(centre), stride_,
                                              {left, right, up * stride_, down * stride_});
        offer(MotionVector::of(centre.x + left, centre.y), sads[0]);
        offer(MotionVector::of(centre.x + right, centre.y), sads[1]);
        offer(MotionVector::of(centre.x, centre.y + up), sads[2]);
        offer(MotionVector::of(centre.x, centre.y + down), sads[3]);
        return best_ != centre;
    }

private:
    const uint8_t* block_at(MotionVector motion) const {
        return reference_ + motion.y * stride_ + motion.x;
    }

    void offer(MotionVector motion, int sad) {
        if (sad >= best_cost_)
            return;
        const int bits =
            se_bits(4 * (motion.x - predicted_.x)) + se_bits(4 * (motion.y - predicted_.y));
        if (const int cost = sad + sad_for_bits(bits, step_x16_); cost < best_cost_) {
            best_ = motion;
            best_sad_ = sad;
            best_cost_ = cost;
        }
    }

    const Kernels& kernels_ = kernels();
    ptrdiff_t stride_;
    const uint8_t* source_;
    const uint8_t* reference_;
    MotionRange range_;
    MotionVector predicted_;
    int step_x16_;
    MotionVector best_;
    int best_sad_ = INT_MAX;
    int best_cost_ = INT_MAX;
};

}  // namespace

void search_motion(Scene& scene, RowRange slice, int mb_x, int mb_y, int step_x16) {
    Macroblock& mb = scene.at(mb_x, mb_y);
    const bool has_right = mb_x + 1 < scene.mb_width;
    const MotionVector left = mb_x > 0 ? scene.at(mb_x - 1, mb_y).motion : MotionVector{};
    const MotionVector above = mb_y > slice.first ? scene.at(mb_x, mb_y - 1).motion : left;
    const MotionVector diagonal =
        mb_y > slice.first && has_right ? scene.at(mb_x + 1, mb_y - 1).motion : left;
    const MotionVector predicted = median(left, above, diagonal);

    MotionSearch search(scene, mb_x, mb_y, predicted, step_x16);
    search.consider(predicted);
    if (!search.is_good()) {
        if (left != predicted)
            search.consider(left);
        if (above != predicted && above != left)
            search.consider(above);
        if (mb.motion != predicted && mb.motion != left)
            search.consider(mb.motion);
        if (!predicted.is_zero() && !left.is_zero())
            search.consider({});
        // At the top and left edges of a region that has moved, these know its vector.
        if (has_right && scene.at(mb_x + 1, mb_y).change == Change::Moved)
            search.consider(scene.at(mb_x + 1, mb_y).motion);
        if (mb_y + 1 < slice.end && scene.at(mb_x, mb_y + 1).change == Change::Moved)
            search.consider(scene.at(mb_x, mb_y + 1).motion);
        for (int step = 0; step < kMaxDescentSteps && !search.is_good() && search.descend();
             ++step) {
        }
    }
    mb.motion = search.best();
    mb.inter_sad = search.best_sad();
}

}  // namespace castport::h264
