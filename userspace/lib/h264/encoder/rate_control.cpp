// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/rate_control.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace castport::h264 {
namespace {

// No picture may keep the link busy for longer than this, or than three frames.
constexpr Seconds kMaxBurst{0.1};
// The share of the credit that one picture's changes may aim for.
constexpr double kChangeShare = 0.9;
// Start codes, headers and emulation prevention bytes come on top of a slice's own bits.
constexpr double kPictureOverheadBits = 8 * 64;
constexpr double kEscapeAllowance = 0.02;

// In motion, a finer QP costs time and cannot be seen.
constexpr int kFinestQpInMotion = 12;
// The time over which the demand of changes is averaged.
constexpr Seconds kDemandTime{0.12};
// The estimate is only good near the last QP, so in lasting motion the QP falls by small steps.
constexpr int kMaxQpFall = 2;

// Each sharpening pass leaves this share of the credit for the next change.
constexpr PassAmounts kPassReserves{0.1, 0.15, 0.7, 0.8};
// A pass waits while changes get a QP that is this much coarser than the pass's own.
constexpr int kMaxSharpeningLead = 17;
// While a pass has a backlog, changes get this share of their usual bits, and a QP at least this
// much above the pass's, up to a limit.
constexpr double kShareBesideBacklog = 0.45;
constexpr int kChangesAboveBacklog = 12;
constexpr int kCoarsestQpForBacklog = 28;
constexpr double kRefreshReserve = 0.6;

// Rises quickly and falls slowly, because too small a picture does less harm than too large a one.
void learn(double& factor, double estimated, double real, double full_weight_bits, double low,
           double high) {
    if (estimated <= 0 || real <= 0)
        return;
    const double ratio = real / (factor * estimated);
    const double weight = std::min(std::max(real, factor * estimated) / full_weight_bits, 1.0);
    factor = std::clamp(factor * std::pow(ratio, weight * (ratio > 1 ? 0.7 : 0.5)), low, high);
}

bool is_worth_sharpening(int pass, int qp_of_changes) {
    return kPasses[pass].qp + kMaxSharpeningLead >= qp_of_changes;
}

template <typename Fits>
int first_qp_that_fits(int from, Fits fits) {
    while (from < kMaxQp && !fits(from))
        ++from;
    return from;
}

}  // namespace

// An empty intra macroblock takes 6 bits, or up to 5 more beside one that has levels. A P slice can
// be ended with one zero vector and one run of skips.
double RateControl::min_slice_bits(bool idr, int macroblocks, int mb_width) {
    constexpr double kHeaderAndEnd = 288;
    return kHeaderAndEnd +
           (idr ? 6.0 * macroblocks + 5.0 * std::min(macroblocks, mb_width + 1) : 0);
}

RateControl::RateControl(const Format& format, const Level& level,
                         const std::vector<RowRange>& slices)
    : mb_width_(format.mb_width()),
      frame_period_(1 / format.frames_per_second()),
      level_bits_per_second_(1000.0 * level.kbps),
      level_picture_bits_(static_cast<double>(level.max_picture_bits(format.macroblocks()))) {
    for (const RowRange& rows : slices)
        slices_.push_back({.macroblocks = (rows.end - rows.first) * mb_width_});
}

void RateControl::add_credit(Seconds elapsed, int kbps) {
    const double old_max_credit = max_credit_;
    bits_per_second_ = std::min(1000.0 * kbps, level_bits_per_second_);
    // The level's buffer holds at least one second.
    const Seconds burst = std::clamp(3 * frame_period_, kMaxBurst, Seconds(1));
    max_credit_ = std::min(bits_per_second_ * burst.count(), level_picture_bits_);
    if (old_max_credit == 0)
        credit_ = max_credit_;
    // Only pictures that could not be smaller run into debt. That must not freeze the screen for
    // long.
    credit_ =
        std::clamp(credit_ + bits_per_second_ * elapsed.count(), -bits_per_second_, max_credit_);
    elapsed_ = std::max(elapsed, frame_period_);
}

bool RateControl::idr_is_invisible(const SliceWork& intra) const {
    return intra.bits_at(std::max(kRefreshQp, motion_qp_), factors_) <= kChangeShare * credit_;
}

void RateControl::begin_picture(bool idr, const std::vector<bool>& damaged) {
    idr_ = idr;
    ++pictures_;
    starting_credit_ = credit_;
    credit_ -= kPictureOverheadBits * (idr ? 1 : 0.125);
    committed_ = 0;
    planned_ = growth_ = {};
    grown_slices_ = 0;
    totals_ = {};
    for (size_t i = 0; i < slices_.size(); ++i)
        slices_[i].damaged = idr || damaged[i];
}

RateControl::Curve RateControl::guess_below(size_t slice, const Curve& own) {
    if (slices_[slice].damaged) {
        ++grown_slices_;
        for (int qp = 0; qp <= kMaxQp; ++qp)
            growth_[qp] += own[qp] - slices_[slice].changes[qp];
    }
    Curve below{};
    for (size_t i = slice + 1; i < slices_.size(); ++i) {
        for (int qp = 0; qp <= kMaxQp && slices_[i].damaged; ++qp)
            below[qp] +=
                std::max(slices_[i].changes[qp] + growth_[qp] / std::max(grown_slices_, 1), 0.0);
    }
    return below;
}

// The finest QP that the bit rate could keep up if changes went on as they have lately.
int RateControl::choose_finest_qp(const Curve& picture) const {
    const double frame_bits = bits_per_second_ * frame_period_.count();
    const double weight = std::min(elapsed_ / kDemandTime, 1.0);
    // Spend more than flows in while there is much credit, and less while there is little.
    double affordable =
        bits_per_second_ * (0.5 + 0.9 * std::max(starting_credit_, 0.0) / max_credit_);
    int finest =
        picture[kPasses.back().qp] < frame_bits / 4 ? kPasses.back().qp : kFinestQpInMotion;

    // What stays on the screen is worth more bits than what keeps changing. So changes make room
    // while much is waiting to be sharpened.
    for (int pass = 0; pass < kLastPass; ++pass) {
        double steps = 0;
        for (const Slice& slice : slices_)
            steps += slice.sharpening_steps[pass];
        if (steps * bits_per_step_ > frame_bits && is_worth_sharpening(pass, motion_qp_)) {
            finest = std::max(
                finest, std::min(kPasses[pass].qp + kChangesAboveBacklog, kCoarsestQpForBacklog));
            affordable *= kShareBesideBacklog;
            break;
        }
    }
    if (picture[finest] > frame_bits)
        finest = std::max(finest, motion_qp_ - kMaxQpFall);
    return first_qp_that_fits(finest, [&](int qp) {
        return (1 - weight) * demand_[qp] + weight * picture[qp] / elapsed_.count() <= affordable;
    });
}

// Earlier passes come first, wherever on the screen they are. `changes` is the cost of the whole
// picture's changes.
PassAmounts RateControl::share_sharpening(size_t slice, int qp, double changes) {
    PassAmounts shares{};
    double taken = std::max(changes, committed_);
    for (int pass = 0; pass <= kLastPass && is_worth_sharpening(pass, qp); ++pass) {
        const double spare = starting_credit_ - kPassReserves[pass] * max_credit_ - taken;
        // The margin lets a pass finish although its estimate is a little low.
        const double wanted = 1.25 * bits_per_step_ * slices_[slice].sharpening_steps[pass];
        shares[pass] = std::clamp(spare, 0.0, wanted);
        for (size_t i = slice; i < slices_.size(); ++i)
            taken += bits_per_step_ * slices_[i].sharpening_steps[pass];
    }
    return shares;
}

SlicePlan RateControl::plan(size_t slice, const SliceWork& work, bool refreshes) {
    const auto inter = work.changes.inter.bits_by_qp();
    const auto intra = work.changes.intra.bits_by_qp();
    Curve own{};
    for (int qp = 0; qp <= kMaxQp; ++qp)
        own[qp] = factors_.inter * inter[qp] + factors_.intra * intra[qp];
    const Curve below = guess_below(slice, own);
    Slice& state = slices_[slice];
    state.changes = own;
    state.sharpening_steps = work.sharpening_steps;
    Curve picture{};
    for (int qp = 0; qp <= kMaxQp; ++qp) {
        planned_[qp] += own[qp];
        picture[qp] = planned_[qp] + below[qp];
    }

    SlicePlan plan{.finest_qp = idr_ ? kFinestQpInMotion : choose_finest_qp(picture),
                   .picture_number = pictures_,
                   .factors = factors_};
    const double room = std::max(kChangeShare * starting_credit_ - committed_, 0.0);
    const int qp =
        first_qp_that_fits(plan.finest_qp, [&](int q) { return own[q] + below[q] <= room; });
    // A slice gets what it is expected to need, and an even part of what all of them leave over.
    const auto slices_left = static_cast<double>(slices_.size() - slice);
    const auto part_of = [&](double available, double need, double need_below) {
        const double all = need + need_below;
        return all > available ? available * need / all : need + (available - all) / slices_left;
    };
    plan.change_bits = part_of(room, own[qp], below[qp]);

    const double changes = committed_ + own[qp] + below[qp];
    plan.sharpening_bits = share_sharpening(slice, picture[qp] > 0 ? qp : 0, changes);
    double extra = std::accumulate(plan.sharpening_bits.begin(), plan.sharpening_bits.end(), 0.0);
    if (refreshes) {
        // A refresh goes before the last pass. In lasting motion it still gets a tenth of the rate.
        extra -= std::exchange(plan.sharpening_bits[kLastPass], 0);
        plan.refresh_bits =
            std::max(starting_credit_ - kRefreshReserve * max_credit_ - changes - extra,
                     0.1 * bits_per_second_ * frame_period_.count());
        extra += plan.refresh_bits;
    }

    double floor_below = 0;
    for (size_t i = slice + 1; i < slices_.size(); ++i)
        floor_below += min_slice_bits(idr_, slices_[i].macroblocks, mb_width_);
    const double floor = min_slice_bits(idr_, state.macroblocks, mb_width_);
    const double free = std::max(credit_ / (1 + kEscapeAllowance) - floor - floor_below, 0.0);
    plan.max_bits = floor + part_of(free, own[qp] + extra, below[qp]);

    state.reserved = plan.max_bits * (1 + kEscapeAllowance);
    state.expected = own[qp] + extra;
    credit_ -= state.reserved;
    committed_ += state.expected;
    return plan;
}

void RateControl::finish(size_t slice, const SliceResult& result, double bits) {
    credit_ += slices_[slice].reserved - bits;
    committed_ += bits - slices_[slice].expected;
    totals_.estimated_bits.inter += result.estimated_bits.inter;
    totals_.estimated_bits.intra += result.estimated_bits.intra;
    totals_.real_bits.inter += result.real_bits.inter;
    totals_.real_bits.intra += result.real_bits.intra;
    totals_.qp_sum += result.qp_sum;
    totals_.changes += result.changes;
    totals_.sharpening_steps += result.sharpening_steps;
    totals_.sharpening_bits += result.sharpening_bits;
}

void RateControl::end_picture() {
    const double frame_bits = bits_per_second_ * frame_period_.count();
    learn(factors_.inter, totals_.estimated_bits.inter, totals_.real_bits.inter, frame_bits / 2,
          0.1, 4);
    learn(factors_.intra, totals_.estimated_bits.intra, totals_.real_bits.intra, frame_bits / 2,
          0.3, 4);
    learn(bits_per_step_, totals_.sharpening_steps, totals_.sharpening_bits, frame_bits / 2, 4,
          100);
    if (idr_)
        return;

    const double weight = std::min(elapsed_ / kDemandTime, 1.0);
    for (int qp = 0; qp <= kMaxQp; ++qp)
        demand_[qp] = (1 - weight) * demand_[qp] + weight * planned_[qp] / elapsed_.count();
    if (totals_.changes > 0)
        likely_qp_ = static_cast<int>(std::lround(totals_.qp_sum / totals_.changes));
    if (totals_.real_bits.inter + totals_.real_bits.intra > frame_bits / 4)
        motion_qp_ = likely_qp_;
    else
        motion_qp_ = std::max(motion_qp_ - 1, 0);
}

}  // namespace castport::h264
