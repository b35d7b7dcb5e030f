// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/slice_budget.h"

namespace castport::h264 {
namespace {

// The QP is reconsidered after this many changed macroblocks.
constexpr int kMacroblocksPerCheck = 32;

}  // namespace

SliceBudget::SliceBudget(const SlicePlan& plan, const SliceWork& work)
    : plan_(plan),
      remaining_(work),
      total_changes_(work.changes.inter.total() + work.changes.intra.total()),
      qp_(plan.finest_qp),
      paced_bits_(plan.max_bits) {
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

    // If even the coarsest QP is too much, the bits are spread over the whole slice. Otherwise its
    // last rows would never be sent.
    const bool overloaded = qp_ == kMaxQp && total_changes_ > 0 && total_at(qp_) > plan_.max_bits;
    const double progress = (result_.changes + kMacroblocksPerCheck) / (total_changes_ + 1.0);
    paced_bits_ = plan_.max_bits * (overloaded ? std::min(progress, 1.0) : 1);
}

void SliceBudget::pay_for_change(const Macroblock& mb, int bits) {
    remaining_.changes[mb.change].remove(mb.cost_class);
    result_.estimated_bits[mb.change] += CostHistogram::bits_of(mb.cost_class, qp_);
    result_.real_bits[mb.change] += bits;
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
