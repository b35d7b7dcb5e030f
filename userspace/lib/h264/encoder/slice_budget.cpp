// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/slice_budget.h"

#include <cmath>
#include <numbers>

namespace castport::h264 {
namespace {

// The QP is reconsidered after this many changed macroblocks.
constexpr int kMacroblocksPerCheck = 32;

}  // namespace

SliceBudget::SliceBudget(const SlicePlan& plan, const SliceWork& work)
    : plan_(plan),
      remaining_(work),
      qp_(plan.finest_qp),
      admission_(std::fmod(plan.picture_number * std::numbers::phi, 1.0)) {
    choose_qp(plan.finest_qp);
}

void SliceBudget::choose_qp(int finest) {
    // The slice's own figures outweigh the plan's factors once it has spent this much.
    const double prior = plan_.change_bits / 16 + 1;
    const auto factor = [&](double planned, double estimated, double real) {
        return (real + prior) / (estimated + prior / planned);
    };
    const ByPrediction<double> factors{
        factor(plan_.factors.inter, result_.estimated_bits.inter, result_.real_bits.inter),
        factor(plan_.factors.intra, result_.estimated_bits.intra, result_.real_bits.intra)};
    const auto total_at = [&](int qp) { return spent_ + remaining_.bits_at(qp, factors); };

    // Between the two limits the QP stays as it is, so that the picture has even quality.
    const double upper = result_.changes == 0
                             ? plan_.change_bits
                             : std::min(1.15 * plan_.change_bits, 0.95 * plan_.max_bits);
    while (qp_ < kMaxQp && total_at(qp_) > upper)
        ++qp_;
    while (qp_ > finest && total_at(qp_ - 1) < 0.9 * plan_.change_bits)
        --qp_;

    const double needed = total_at(qp_) - spent_;
    const double left = 0.9 * plan_.max_bits - spent_;
    admitted_share_ =
        qp_ == kMaxQp && needed > left ? std::max(left, 0.0) / std::max(needed, 1.0) : 1;
}

bool SliceBudget::admits_change() {
    admission_ += admitted_share_;
    const bool admits = admission_ >= 1;
    admission_ -= admits ? 1 : 0;
    return admits;
}

void SliceBudget::pay_for_change(const Macroblock& mb, int bits) {
    remaining_.changes[mb.change].remove(mb.cost_class);
    if (!mb.deferred) {
        result_.estimated_bits[mb.change] += CostHistogram::bits_of(mb.cost_class, qp_);
        result_.real_bits[mb.change] += bits;
    }
    result_.qp_sum += qp_;
    spent_ += bits;
    if (++result_.changes % kMacroblocksPerCheck == 0)
        choose_qp(std::max(plan_.finest_qp, qp_ - 1));
}

void SliceBudget::pay_for_sharpening(const Macroblock& mb, int bits) {
    plan_.sharpening_bits[mb.pass] -= bits;
    result_.sharpening_steps += mb.quality - kPasses[mb.pass].qp;
    result_.sharpening_bits += bits;
}

}  // namespace castport::h264
