// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <vector>

#include "userspace/lib/h264/encoder/cost_model.h"
#include "userspace/lib/h264/encoder/slice_budget.h"

namespace castport::h264 {

// Shares the bit rate out among pictures and their slices.
//
// Credit flows in at the bit rate, up to the size of the largest picture allowed, and every slice
// is paid from it. Changes come first. Sharpening and intra refresh get what changes leave over.
//
// A slice is planned before the slices below it have been read, so that it can leave early. Their
// cost is guessed from the last picture, and from how the slices so far differ from it.
class RateControl {
public:
    // The least that a slice can be coded in.
    static double min_slice_bits(bool idr, int macroblocks, int mb_width);

    RateControl(const Format& format, const Level& level, const std::vector<RowRange>& slices);

    // Call this first for each picture, with the time since the last one.
    void add_credit(Seconds elapsed, int kbps);
    // Whether an IDR picture of this content would look no worse than the screen does now.
    bool idr_is_invisible(const SliceWork& intra) const;
    // A guess at the QP of the next changes.
    int likely_qp() const { return likely_qp_; }

    // `damaged` says which slices may have changed.
    void begin_picture(bool idr, const std::vector<bool>& damaged);
    // Slices must be planned in order. They may finish in any order.
    SlicePlan plan(size_t slice, const SliceWork& work, bool refreshes);
    void finish(size_t slice, const SliceResult& result, double bits);
    void end_picture();

private:
    using Curve = std::array<double, kMaxQp + 1>;  // bits at each QP

    struct Slice {
        int macroblocks = 0;
        bool damaged = false;
        // Those of the last picture, until the slice is planned.
        Curve changes{};
        PassAmounts sharpening_steps{};
        double reserved = 0;  // of the credit, while the slice is being coded
        double expected = 0;
    };

    Curve guess_below(size_t slice, const Curve& own);
    int choose_finest_qp(const Curve& picture) const;
    PassAmounts share_sharpening(size_t slice, int qp, double changes);

    int mb_width_;
    Seconds frame_period_;
    double level_bits_per_second_;
    double level_picture_bits_;
    std::vector<Slice> slices_;

    double bits_per_second_ = 0;
    double max_credit_ = 0;
    double credit_ = 0;
    Seconds elapsed_{};

    // The picture so far.
    uint32_t pictures_ = 0;
    bool idr_ = false;
    double starting_credit_ = 0;
    double committed_ = 0;  // spent, or expected of the slices that are being coded
    Curve planned_{};
    Curve growth_{};  // since the last picture, over the damaged slices that are planned
    int grown_slices_ = 0;
    SliceResult totals_;

    // What earlier pictures have taught.
    Curve demand_{};  // bits a second that recent changes would cost
    int likely_qp_ = 24;
    int motion_qp_ = 0;  // of recent large changes; 0 if there were none
    ByPrediction<double> factors_{1, 1};
    double bits_per_step_ = 30;
};

}  // namespace castport::h264
