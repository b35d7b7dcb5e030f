// SPDX-License-Identifier: MIT
#include "userspace/host/rate_estimator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace castport {
namespace {

// The sink's figure includes the way back, and may catch one large picture.
constexpr std::array<uint32_t, 2> kStandingQueueUs{20'000, 40'000};
// Some sinks always report late, and a busy one does so now and then. Neither is the link's fault,
// so lateness alone takes the rate no lower than this. A link that is slower loses packets.
constexpr uint32_t kLongestUsualLagUs = 200'000;
constexpr double kLeastRateByLag = 2e6;
constexpr double kHeavyLoss = 0.1;
constexpr uint64_t kLeastFramesToJudge = 50;

constexpr double kShareOfCapacity = 0.85;
constexpr double kLeastShareOfCapacity = 0.45;
constexpr double kSecondsToDrain = 2;
constexpr double kCautiousGrowth = 0.015;
constexpr double kGrowthPerCalmSecond = 0.04;
constexpr double kMostGrowth = 0.3;
constexpr double kLeastRate = 100e3;
constexpr double kBeyondAnyEncoder = 400e6;

bool is_congested(const castport_link_sample& sample) {
    return sample.delay_us > kStandingQueueUs.at(sample.origin) ||
           sample.loss_ppm > kHeavyLoss * 1e6;
}

}  // namespace

void RateEstimator::add(const castport_link_sample& sample) {
    if (sample.origin >= evidence_.size())
        return;
    Evidence& evidence = evidence_[sample.origin];
    evidence.delivered_before = static_cast<double>(evidence.latest.delivered_bit_rate);
    evidence.latest = sample;
    if (sample.origin == CASTPORT_SAMPLE_SINK) {
        usual_lag_us_ = std::min({usual_lag_us_, sample.delay_us, kLongestUsualLagUs});
        evidence.latest.delay_us -= usual_lag_us_;
    }
    evidence.congested_samples = is_congested(evidence.latest) ? evidence.congested_samples + 1 : 0;
    evidence.fresh = true;
    sent_rate_ = static_cast<double>(sample.sent_bit_rate);
}

// Infinite unless the link is full. One bad sample of an idle link is a hiccup, and says nothing
// about what the link could carry.
double RateEstimator::rate_that_drains(const Evidence& evidence) {
    const castport_link_sample& sample = evidence.latest;
    auto capacity = static_cast<double>(sample.delivered_bit_rate);
    const auto sent = static_cast<double>(sample.sent_bit_rate);
    const bool overrun = capacity < 0.6 * sent && sent > std::max(rate_ / 2, 2e6);
    const bool only_lags =
        sample.origin == CASTPORT_SAMPLE_SINK && sample.loss_ppm <= kHeavyLoss * 1e6;
    if (!evidence.fresh || (only_lags && sent < kLeastRateByLag) ||
        evidence.congested_samples < (overrun ? 1 : 2))
        return INFINITY;
    if (evidence.congested_samples > 2)
        capacity = (capacity + evidence.delivered_before) / 2;
    capacity_ = capacity;
    // Our own queue is short, and drains by itself.
    const double backlog_seconds =
        sample.origin == CASTPORT_SAMPLE_SINK ? sample.delay_us / 1e6 : 0;
    const double share =
        std::max(kLeastShareOfCapacity, kShareOfCapacity - backlog_seconds / kSecondsToDrain);
    return std::max(capacity * share, only_lags ? kLeastRateByLag : 0);
}

uint64_t RateEstimator::recommend(const castport_data_rate& link) {
    double limit = INFINITY;
    for (Evidence& evidence : evidence_) {
        limit = std::min(limit, rate_that_drains(evidence));
        evidence.fresh = false;
    }
    const uint64_t frames = link.transmitted_frames + link.retried_frames +
                            link.multiple_retry_frames + link.failed_frames;
    if (frames >= kLeastFramesToJudge && link.failed_frames > kHeavyLoss * frames &&
        sent_rate_ > 0) {
        capacity_ = sent_rate_ * (frames - link.failed_frames) / frames;
        limit = std::min(limit, kShareOfCapacity * capacity_);
    }

    const bool suspect = std::ranges::any_of(evidence_, &Evidence::congested_samples);
    if (limit != INFINITY) {
        rate_ = std::max(limit, kLeastRate);
        calm_seconds_ = 0;
    } else if (!suspect && rate_ < 0.85 * capacity_) {
        rate_ = 0.9 * capacity_;
    } else if (!suspect && rate_ < 1.06 * capacity_) {
        rate_ *= 1 + (rate_ < 0.94 * capacity_ ? kGrowthPerCalmSecond : kCautiousGrowth);
    } else if (!suspect) {
        rate_ *= 1 + std::min(kGrowthPerCalmSecond * ++calm_seconds_, kMostGrowth);
    }

    const auto ceiling = static_cast<double>(link.encoder_bit_rate);
    if (rate_ >= (ceiling > 0 ? ceiling : kBeyondAnyEncoder))
        rate_ = capacity_ = 0;
    return rate_ > 0 ? static_cast<uint64_t>(rate_) : link.encoder_bit_rate;
}

}  // namespace castport
