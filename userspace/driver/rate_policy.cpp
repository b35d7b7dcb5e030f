// SPDX-License-Identifier: MIT
#include "userspace/driver/rate_policy.h"

#include <algorithm>

#include "userspace/driver/bandwidth.h"

namespace castport::driver {
namespace {

constexpr size_t kSteadySeconds = 5;
constexpr unsigned kSecondsBeforeReducingModes = 8;
constexpr unsigned kSecondsBeforeGivingUp = 15;

// While the screen needs few bits, loss may come from radio noise or from a very slow link. If the
// loss persists, a few seconds at the full rate show which.
constexpr double kHeavyLoss = 0.1;
constexpr unsigned kFirstLossProbeSecond = 6;
constexpr unsigned kLastLossProbeSecond = 11;
constexpr unsigned kSecondsBetweenLossProbes = 30;

}  // namespace

RatePolicy::Decision RatePolicy::decide(const LinkState& state) {
    const uint32_t budget_kbps = video_budget_kbps(state.link_bit_rate, state.audio);
    const bool rising = !budgets_kbps_.empty() && budget_kbps > budgets_kbps_.back() &&
                        budgets_kbps_.back() < state.wanted_kbps;
    budgets_kbps_.push_back(budget_kbps);
    if (budgets_kbps_.size() > kSteadySeconds)
        budgets_kbps_.pop_front();

    starved_seconds_ = budget_kbps < state.needed_kbps ? starved_seconds_ + 1 : 0;
    lossy_seconds_ = state.loss > kHeavyLoss ? lossy_seconds_ % kSecondsBetweenLossProbes + 1 : 0;
    const bool probe =
        rising || starved_seconds_ > 0 ||
        (lossy_seconds_ >= kFirstLossProbeSecond && lossy_seconds_ <= kLastLossProbeSecond);
    uint64_t allowed = bit_rate_for(state.wanted_kbps, state.audio);
    if (state.link_bit_rate != 0)
        allowed = std::min(allowed, state.link_bit_rate);
    return {
        .probe_bit_rate = probe ? allowed : 0,
        .reduce_modes = starved_seconds_ >= kSecondsBeforeReducingModes,
        .give_up = starved_seconds_ >= kSecondsBeforeGivingUp,
        .steady_kbps = budgets_kbps_.size() < kSteadySeconds ? 0 : std::ranges::min(budgets_kbps_)};
}

}  // namespace castport::driver
