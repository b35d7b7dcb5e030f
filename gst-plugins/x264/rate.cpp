// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/rate.h"

#include <algorithm>
#include <cmath>

namespace castport {
namespace {

using Type = RateControl::Plan::Type;

// No picture should keep the link busy for longer.
constexpr RateControl::Seconds kLongestBurst{0.1};
// Shares of the credit. What is left absorbs a wrong estimate, and in motion serves the next
// frames.
constexpr double kMotionShare = 0.4;
constexpr double kStillShare = 0.75;
// An estimate that is too low does the more harm the further the QP falls at once.
constexpr int kLargestMotionStep = 4;
// Changes are compared by their cost at this QP.
constexpr int kReferenceQp = 30;

// The finest QP from `finest` on that fits, or else the coarsest.
template <typename Fits>
int search_qp(int finest, Fits fits) {
    if (fits(finest))
        return finest;
    int too_fine = finest;
    int good = RateControl::kCoarsestQp;
    while (good - too_fine > 1) {
        const int middle = (too_fine + good) / 2;
        (fits(middle) ? good : too_fine) = middle;
    }
    return good;
}

// Quick to rise and slow to fall, as too small a picture costs less than too large a one.
void adapt(double& factor, double ratio) {
    factor =
        std::clamp(factor * (ratio > 1 ? std::pow(ratio, 0.8) : std::pow(ratio, 0.4)), 0.01, 30.0);
}

}  // namespace

double RateControl::largest_picture_bits() const {
    return bits_per_second_ * std::max(kLongestBurst, 3 * frame_period_).count();
}

void RateControl::advance(Seconds elapsed, double bits_per_second) {
    // Debt from a higher rate must not freeze the picture for long at a lower one.
    if (bits_per_second < bits_per_second_)
        spent_bits_ *= bits_per_second / bits_per_second_;
    bits_per_second_ = bits_per_second;
    spent_bits_ = std::max(0.0, spent_bits_ - bits_per_second * elapsed.count());
}

RateControl::Plan RateControl::plan_idr(const Scene& scene) const {
    const double budget = kStillShare * std::max(largest_picture_bits() - spent_bits_,
                                                 bits_per_second_ * frame_period_.count());
    return {Type::Idr, search_qp(kSharpQp, [&](int qp) {
                return intra_factor_ * scene.intra_cost(qp) <= budget;
            })};
}

// A much larger change is other content, for which motion search may find nothing.
double RateControl::change_factor_for(const Scene& scene) const {
    if (change_factor_ >= intra_factor_ ||
        scene.inter_cost(kReferenceQp, false).change < 2 * learnt_on_change_)
        return change_factor_;
    return intra_factor_;
}

RateControl::Plan RateControl::plan_inter(const Scene& scene) const {
    const Plan skip{Type::Skip, qp_};
    const double credit = largest_picture_bits() - spent_bits_;
    if (credit <= 0 || (!scene.has_damage() && qp_ == kSharpQp))
        return skip;

    const double change_factor = change_factor_for(scene);
    const auto finest_within = [&](int finest, double budget) {
        return search_qp(finest, [&](int qp) {
            const Scene::Cost cost = scene.inter_cost(qp, qp < qp_);
            return change_factor * cost.change + refinement_factor_ * cost.refinement <= budget;
        });
    };
    if (scene.has_damage()) {
        return {Type::Inter,
                finest_within(std::max(kSharpQp, qp_ - kLargestMotionStep), kMotionShare * credit)};
    }

    // Each pass has its overhead, so a few large steps sharpen sooner than many small ones.
    const int qp = finest_within(kSharpQp, kStillShare * credit);
    if (qp != kSharpQp && spent_bits_ > 0)
        return skip;
    return {Type::Inter, std::min(qp, qp_ - 1)};
}

void RateControl::learn(Plan plan, double bits, const Scene& scene) {
    if (plan.type == Type::Idr) {
        intra_factor_ = std::clamp(bits / scene.intra_cost(plan.qp), 0.5, 30.0);
        return;
    }
    const Scene::Cost cost = scene.inter_cost(plan.qp, plan.qp < qp_);
    const double change_factor = change_factor_for(scene);
    const double change = change_factor * cost.change;
    const double refinement = refinement_factor_ * cost.refinement;
    // Small pictures are mostly headers, and say nothing about large ones.
    if (change + refinement < 1 ||
        std::max(bits, change + refinement) < largest_picture_bits() / 50)
        return;
    const double ratio = bits / (change + refinement);
    if (change > refinement) {
        change_factor_ = change_factor;
        adapt(change_factor_, ratio);
        learnt_on_change_ = scene.inter_cost(kReferenceQp, false).change;
    } else {
        adapt(refinement_factor_, ratio);
        refinement_factor_ = std::max(refinement_factor_, 1.0);
    }
}

void RateControl::sent(Plan plan, double bits, Scene& scene) {
    spent_bits_ += bits;
    if (plan.type == Type::Skip)
        return;
    learn(plan, bits, scene);
    if (plan.type == Type::Idr)
        scene.coded_intra(plan.qp);
    else
        scene.coded_inter(plan.qp, plan.qp < qp_);
    qp_ = plan.qp;
}

void RateControl::rejected(Plan plan, double bits, const Scene& scene) {
    learn(plan, bits, scene);
}

}  // namespace castport
