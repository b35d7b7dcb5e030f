// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>

#include "userspace/lib/h264/encoder/cost_model.h"

namespace castport::h264 {

// What rate control grants to one slice. Amounts are in bits.
struct SlicePlan {
    int finest_qp = 0;       // for changes
    double change_bits = 0;  // changes get a coarser QP if they need more
    double max_bits = 0;     // the whole slice is never larger
    PassAmounts sharpening_bits{};
    double refresh_bits = 0;
    uint32_t picture_number = 0;
    ByPrediction<double> factors;  // real bits for each estimated bit
};

// What a slice has cost, for rate control to learn from.
struct SliceResult {
    ByPrediction<double> estimated_bits;
    ByPrediction<double> real_bits;
    double qp_sum = 0;  // over the changed macroblocks
    int changes = 0;
    double sharpening_steps = 0;
    double sharpening_bits = 0;
};

// Follows a slice's plan from macroblock to macroblock. It corrects the QP as the real cost shows
// how good the estimate was.
class SliceBudget {
public:
    SliceBudget(const SlicePlan& plan, const SliceWork& work);

    int qp() const { return qp_; }
    bool can_sharpen(int pass) const { return pass != kNoPass && plan_.sharpening_bits[pass] > 0; }
    bool can_refresh() const { return plan_.refresh_bits > 0; }
    // Whether the slice may have this size now, if the rest of it needs at least `reserve`.
    bool allows(double bits, double reserve) const { return bits + reserve <= plan_.max_bits; }
    // If even the coarsest QP is too much, only some of the changes are sent. Which ones varies
    // from picture to picture, so that no part of the screen starves.
    bool admits_change();

    void pay_for_change(const Macroblock& mb, int bits);
    void pay_for_motion(int bits) { spent_ += bits; }
    void pay_for_sharpening(const Macroblock& mb, int bits);
    void pay_for_refresh(int bits) { plan_.refresh_bits -= bits; }

    const SliceResult& result() const { return result_; }

private:
    void choose_qp(int finest);

    SlicePlan plan_;
    SliceWork remaining_;
    SliceResult result_;
    int qp_ = kMaxQp;
    double spent_ = 0;  // on changes and motion
    double admitted_share_ = 1;
    double admission_ = 0;
};

}  // namespace castport::h264
