// SPDX-License-Identifier: MIT
#include "userspace/driver/rate_policy.h"

#include <algorithm>

#include "userspace/driver/bandwidth.h"

namespace castport::driver {
namespace {

constexpr size_t kSteadySeconds = 5;
constexpr unsigned kSecondsBeforeNarrowing = 8;
constexpr unsigned kSecondsBeforeGivingUp = 15;

// Loss on a quiet screen may be noise or a very slow link. If it lasts, a few seconds at the full
// rate tell which.
constexpr double kHeavyLoss = 0.1;
constexpr unsigned kFirstLossProbeSecond = 6;
constexpr unsigned kLastLossProbeSecond = 11;
constexpr unsigned kSecondsBetweenLossProbes = 30;

}  // namespace

RatePolicy::Decision RatePolicy::decide(const Figures& figures) {
    const uint32_t budget_kbps = video_budget_kbps(figures.link_bit_rate, figures.audio);
    const bool rising = !budgets_kbps_.empty() && budget_kbps > budgets_kbps_.back() &&
                        budgets_kbps_.back() < figures.wanted_kbps;
    budgets_kbps_.push_back(budget_kbps);
    if (budgets_kbps_.size() > kSteadySeconds)
        budgets_kbps_.pop_front();

    starved_seconds_ = budget_kbps < figures.needed_kbps ? starved_seconds_ + 1 : 0;
    lossy_seconds_ = figures.loss > kHeavyLoss ? lossy_seconds_ % kSecondsBetweenLossProbes + 1 : 0;
    const bool probe =
        rising || starved_seconds_ > 0 ||
        (lossy_seconds_ >= kFirstLossProbeSecond && lossy_seconds_ <= kLastLossProbeSecond);
    uint64_t allowed = bit_rate_for(figures.wanted_kbps, figures.audio);
    if (figures.link_bit_rate != 0)
        allowed = std::min(allowed, figures.link_bit_rate);
    return {
        .probe_bit_rate = probe ? allowed : 0,
        .narrow = starved_seconds_ >= kSecondsBeforeNarrowing,
        .give_up = starved_seconds_ >= kSecondsBeforeGivingUp,
        .steady_kbps = budgets_kbps_.size() < kSteadySeconds ? 0 : std::ranges::min(budgets_kbps_)};
}

}  // namespace castport::driver
