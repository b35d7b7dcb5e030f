// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/rate.h"

#include <algorithm>
#include <cmath>

#include "gst-plugins/x264/reference.h"

namespace castport {
namespace {

using Type = RateControl::Plan::Type;

// No picture should keep the link busy for longer.
constexpr RateControl::Seconds kMaxBurst{0.1};
// Shares of the credit. What is left absorbs a wrong estimate, and serves the next frames. The
// larger one is for work that is urgent, or cannot be spread over several pictures.
constexpr double kDefaultShare = 0.4;
constexpr double kLargestShare = 0.7;
// A still picture is sharpened in two passes: soon, until text looks right, and then until it is
// all but exact. A finer QP is no use to what is within a margin of it.
constexpr int kSharpQp = 17;
constexpr int kFinestQp = 3;
constexpr int kFinestQpInMotion = 12;  // finer costs time, and nobody sees it
constexpr int kMargin = 2;
constexpr int kMarginInMotion = 6;
// An estimate that is too low does the more harm the further the QP falls at once.
constexpr int kLargestMotionStep = 4;
constexpr double kBitsInPatch = 8 * 386;
// One step of the QP costs this many times the one before, as a rule and on steep ground. At the QP
// that just lets grain through it is steeper still, so down there the steps are single.
constexpr int kCoarsestGrainQp = 32;
constexpr double kSteepestStep = 1.7;
constexpr double kDefaultStep = 1.3;
// The gaps between the frames of a film are no time for sharpening.
constexpr RateControl::Seconds kMaxGapInMotion{0.055};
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
    return bits_per_second_ * std::max(kMaxBurst, 3 * frame_period_).count();
}

void RateControl::advance(Seconds elapsed, double bits_per_second) {
    // Debt from a higher rate must not freeze the picture for long at a lower one.
    if (bits_per_second < bits_per_second_)
        spent_bits_ *= bits_per_second / bits_per_second_;
    bits_per_second_ = bits_per_second;
    spent_bits_ = std::max(0.0, spent_bits_ - bits_per_second * elapsed.count());
    if (motion_)
        motion_->age += elapsed;
    if (motion_ && motion_->age > kMaxGapInMotion)
        motion_.reset();
}

RateControl::Plan RateControl::plan_idr(const Scene& scene) const {
    const double budget = kLargestShare * std::max(largest_picture_bits() - spent_bits_,
                                                   bits_per_second_ * frame_period_.count());
    return {Type::Idr, search_qp(kSharpQp, [&](int qp) {
                return intra_factor_ * scene.intra_cost(qp) <= budget;
            })};
}

// A much larger change is other content, for which motion search may find nothing.
double RateControl::change_factor_for(const Scene& scene) const {
    if (change_factor_ >= intra_factor_ ||
        scene.inter_cost(kReferenceQp).change < 2 * learnt_on_change_)
        return change_factor_;
    return intra_factor_;
}

int RateControl::qp_by_estimate(const Scene& scene, int finest, double credit) const {
    const double change_factor = change_factor_for(scene);
    const auto fits = [&](int qp) {
        const Scene::Cost cost = scene.inter_cost(qp);
        const bool leaps = qp < qp_ - kLargestMotionStep;
        const double change =
            cost.change * (leaps ? 2 * std::max(change_factor, intra_factor_) : change_factor);
        return change <= kDefaultShare * credit &&
               change + refinement_factor_ * cost.refinement <= kLargestShare * credit;
    };
    // From one picture to the next, the QP seldom moves far.
    int qp = std::max(finest, qp_ - 1);
    if (fits(qp)) {
        while (qp > finest && fits(qp - 1))
            --qp;
    } else {
        while (qp < kCoarsestQp) {
            if (fits(++qp))
                break;
        }
    }
    return qp;
}

// Where the motion goes on as it was, the last picture's size says more than any estimate.
int RateControl::steady(int estimated_qp, double change, double credit) const {
    if (!motion_ || change > 2 * motion_->change || change < motion_->change / 2)
        return estimated_qp;
    const double excess = std::log(motion_->bits / (kDefaultShare * credit));
    if (excess > 0)
        return std::min(motion_->qp + static_cast<int>(std::ceil(excess / std::log(kDefaultStep))),
                        kCoarsestQp);
    const int step = std::min(static_cast<int>(-excess / std::log(kSteepestStep)),
                              motion_->qp > kCoarsestGrainQp ? kLargestMotionStep : 1);
    return std::clamp(estimated_qp, motion_->qp - step, motion_->qp);
}

std::optional<RateControl::Plan> RateControl::plan_scroll(const Scene& scene,
                                                          const Scroll& scroll) const {
    const double credit = largest_picture_bits() - spent_bits_;
    if (credit <= 0)
        return std::nullopt;
    const int qp = search_qp(kFinestQpInMotion, [&](int q) {
        return scroll_factor_ * scene.intra_cost(q, scroll.fresh) <= kDefaultShare * credit;
    });
    // Where x264 can follow, it also sharpens what moves.
    if (std::abs(scroll.shift) <= Scene::kFurthestScroll &&
        scene.coarsest_qp() > qp + kMarginInMotion)
        return std::nullopt;
    return Plan{Type::Scroll, qp};
}

RateControl::Plan RateControl::plan_inter(Scene& scene) {
    const double credit = largest_picture_bits() - spent_bits_;
    if (credit <= 0 || (motion_ && scene.work().empty()))
        return {Type::Skip, qp_};

    const int finest = scene.coarsest_resting_qp() > kSharpQp + kMargin ? kSharpQp : kFinestQp;
    const double change = scene.inter_cost(kReferenceQp).change;
    const size_t damaged = scene.work().size();
    const bool much_moves = 4 * static_cast<int>(damaged) > scene.columns() * scene.rows();
    const int qp =
        steady(qp_by_estimate(scene, std::max(finest, much_moves ? kFinestQpInMotion : 0), credit),
               change, credit);
    const Scene::Cost cost = scene.inter_cost(qp);
    const double share = damaged == 0 && finest == kSharpQp ? kLargestShare : kDefaultShare;
    scene.add_refinement(
        qp + (qp == finest ? kMargin : kMarginInMotion), qp,
        (share * credit - change_factor_for(scene) * cost.change) / refinement_factor_ -
            cost.refinement);
    if (qp > finest && scene.work().size() < 2 * damaged)
        motion_ = {change, qp};

    if (scene.work().empty())
        return {Type::Skip, qp_};
    const double patch_bits = kBitsInPatch * static_cast<double>(scene.work().size());
    if (patch_bits <= kDefaultShare * std::min(credit, bits_per_second_ * frame_period_.count()) &&
        Reference::is_writable())
        return {Type::Patch, 0};
    return {Type::Inter, qp, damaged == 0};
}

void RateControl::learn(Plan plan, double bits, const Scene& scene) {
    if (plan.type == Type::Idr) {
        intra_factor_ = std::clamp(bits / scene.intra_cost(plan.qp), 0.5, 30.0);
        return;
    }
    const Scene::Cost cost = scene.inter_cost(plan.qp);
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
        learnt_on_change_ = scene.inter_cost(kReferenceQp).change;
    } else {
        adapt(refinement_factor_, ratio);
        refinement_factor_ = std::max(refinement_factor_, 1.0);
    }
}

void RateControl::sent(Plan plan, double bits, Scene& scene) {
    spent_bits_ += bits;
    if (motion_ && motion_->bits == 0)
        motion_ = plan.type == Type::Inter ? std::optional(Motion{motion_->change, plan.qp, bits})
                                           : std::nullopt;
    if (plan.type == Type::Patch)
        scene.coded_inter(plan.qp);
    if (plan.type == Type::Skip || plan.type == Type::Patch)
        return;
    learn(plan, bits, scene);
    if (plan.type == Type::Idr)
        scene.coded_intra(plan.qp);
    else
        scene.coded_inter(plan.qp);
    qp_ = plan.qp;
}

void RateControl::sent(const Scroll& scroll, int qp, double bits, Scene& scene) {
    spent_bits_ += bits;
    if (const double estimate = scroll_factor_ * scene.intra_cost(qp, scroll.fresh);
        estimate >= 1 && std::max(bits, estimate) >= largest_picture_bits() / 50)
        adapt(scroll_factor_, bits / estimate);
    // It is motion, but its size says nothing of x264's.
    motion_ = {.change = 0, .qp = qp, .bits = bits};
    scene.coded_scroll(scroll, qp);
}

void RateControl::rejected(Plan plan, double bits, const Scene& scene) {
    learn(plan, bits, scene);
}

}  // namespace castport
