// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/rate_estimator.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace castport {
namespace {

// Delays above these mean a standing queue. The sink's limit is higher, because its figure includes
// the return path and may be caused by one large picture.
constexpr uint32_t kSocketQueueUs = 20'000;
constexpr uint32_t kSinkQueueUs = 40'000;
// Some sinks always report late, and a busy one does so now and then. Neither is the link's fault,
// so lateness alone takes the rate no lower than this. A link that is really slower also loses
// packets.
constexpr uint32_t kMaxBaseLagUs = 200'000;
constexpr double kMinRateByLag = 2e6;
constexpr double kHeavyLoss = 0.1;
constexpr double kOutageRate = 32e3;
constexpr uint64_t kMinFramesToJudge = 50;
// RTCP reports may be five seconds apart.
constexpr unsigned kMaxSampleAgeSeconds = 7;
// After an outage this long, the estimated capacity is forgotten.
constexpr unsigned kLongOutageSeconds = 3;

// Rates, as shares of the capacity. A probe queues 100 ms, which the next second drains.
constexpr double kHoldingShare = 0.85;
constexpr double kMinDrainingShare = 0.45;
constexpr double kProbingShare = 1.1;
constexpr double kSecondsToDrain = 2;
constexpr std::array kGrowthBySecond{1.15, 1.3, 1.6, 2.0};

// A probe that loses packets damages the picture, and so is repeated less often.
constexpr unsigned kMaxSecondsAfterQueueing = 4;
constexpr unsigned kMaxSecondsAfterLoss = 8;
constexpr unsigned kSecondsToForgetLimit = 10;

constexpr double kMinRate = 100e3;
constexpr double kBeyondAnyEncoder = 400e6;

// Three standard deviations of the loss in a report of half a second. Even a clean link is allowed
// a little.
double loss_margin(double base_loss, double bit_rate) {
    constexpr double kPacketBits = 8 * 1356;
    const double packets = std::max(bit_rate / 2 / kPacketBits, 1.0);
    return 3 * std::sqrt(std::max(base_loss, 0.02) / packets);
}

}  // namespace

void RateEstimator::add(const castport_link_sample& sample) {
    if (sample.origin != CASTPORT_SAMPLE_SOCKET && sample.origin != CASTPORT_SAMPLE_SINK)
        return;
    const bool from_sink = sample.origin == CASTPORT_SAMPLE_SINK;
    uint32_t delay_us = sample.delay_us;
    if (from_sink) {
        base_lag_us_ = std::min({base_lag_us_, delay_us, kMaxBaseLagUs});
        delay_us -= base_lag_us_;
    }
    sent_rate_ = static_cast<double>(sample.sent_bit_rate);
    add(from_sink ? Sink : Socket,
        {.sent = sent_rate_,
         .delivered = static_cast<double>(sample.delivered_bit_rate),
         .loss = sample.loss_ppm / 1e6,
         .queue_seconds =
             delay_us > (from_sink ? kSinkQueueUs : kSocketQueueUs) ? delay_us / 1e6 : 0,
         .sender_limited = (sample.flags & CASTPORT_SAMPLE_SENDER_LIMITED) != 0});
}

void RateEstimator::add_radio(const castport_data_rate& link) {
    const uint64_t frames = link.transmitted_frames + link.retried_frames +
                            link.multiple_retry_frames + link.failed_frames;
    const double loss = frames >= kMinFramesToJudge && sent_rate_ > 0
                            ? static_cast<double>(link.failed_frames) / frames
                            : 0;
    add(Radio, {.sent = sent_rate_,
                .delivered = sent_rate_ * (1 - loss),
                .loss = loss,
                .sender_limited = origins_[Socket].latest.sender_limited});
}

void RateEstimator::add(OriginIndex index, const Sample& sample) {
    Origin& origin = origins_[index];
    origin.previous = std::exchange(origin.latest, sample);
    origin.age_seconds = 0;

    // The socket's delivery rate is an estimate, which is a little off while its backlog grows.
    const double nothing = index == Socket ? std::max(kOutageRate, sample.sent / 10) : kOutageRate;
    if (sample.delivered < nothing && (sample.queue_seconds > 0 || sample.loss > kHeavyLoss)) {
        outage_ = true;
        for (Origin& each : origins_) {
            each.full_samples = 0;
            each.after_outage = true;
        }
        return;
    }
    if (std::exchange(origin.after_outage, false))
        return;

    const bool full = shows_full_link(index, sample);
    origin.full_samples = full ? origin.full_samples + 1 : 0;
    probe_queued_ |= full && sample.queue_seconds > 0;
    if (index == Sink) {
        probe_lost_ |= !sample.sender_limited &&
                       sample.loss > holding_loss_ + loss_margin(holding_loss_, sample.sent);
        if (phase_ == Phase::Holding && !full)
            holding_loss_ = (holding_loss_ + sample.loss) / 2;
        if (sample.loss < noise_ / 2)
            noise_ /= 2;
    }
}

bool RateEstimator::shows_full_link(OriginIndex index, const Sample& sample) const {
    const bool queues = sample.queue_seconds > 0;
    const bool loses = sample.loss > noise_ + kHeavyLoss;
    // A queue in our own socket shows that the sender had enough to send.
    if (index == Socket)
        return queues || loses;
    if (!loses && sample.sent < kMinRateByLag)
        return false;
    // The link is also full if a sender with little to send fills a queue faster than the link
    // empties it.
    if (sample.sender_limited)
        return queues && sample.delivered < 0.9 * sample.sent;
    return queues || loses;
}

std::optional<RateEstimator::OriginIndex> RateEstimator::find_bottleneck() const {
    std::optional<OriginIndex> found;
    for (const OriginIndex index : {Socket, Sink, Radio}) {
        const Origin& origin = origins_[index];
        if (origin.full_samples >= 2 && origin.age_seconds == 0 &&
            (!found || origin.latest.delivered < origins_[*found].latest.delivered))
            found = index;
    }
    return found;
}

// A cut just before an outage was caused by the outage, so it is undone.
void RateEstimator::handle_outage() {
    if (++outage_seconds_ >= kLongOutageSeconds) {
        former_rate_ = 0;
        limit_is_lasting_ = false;
    }
    if (phase_ == Phase::Growing && outage_seconds_ < kLongOutageSeconds)
        return;
    if (limit_is_lasting_)
        return hold();
    rate_ = former_rate_;
    phase_ = Phase::Growing;
    phase_seconds_ = 0;
}

// Loss from a full link stops once the rate is below the capacity. Loss from a noisy radio goes on.
bool RateEstimator::loss_ignores_rate(const Origin& origin) const {
    return phase_ == Phase::Holding && loss_at_cut_ > 0 &&
           std::ranges::all_of(std::array{origin.previous, origin.latest}, [&](const Sample& s) {
               return s.queue_seconds == 0 && s.sent < capacity_ &&
                      std::abs(s.loss - loss_at_cut_) < loss_at_cut_ / 2;
           });
}

void RateEstimator::cut(OriginIndex bottleneck) {
    const Origin& origin = origins_[bottleneck];
    const Sample& sample = origin.latest;
    const double loss = (origin.previous.loss + sample.loss) / 2;
    if (loss_ignores_rate(origin)) {
        noise_ = holding_loss_ = loss;
        for (Origin& each : origins_)
            each.full_samples = 0;
        return;
    }

    const bool loses = sample.loss > noise_ + kHeavyLoss;
    // The socket's samples are noisy, but cover only time in which the link was full.
    const double capacity = bottleneck == Socket
                                ? std::midpoint(origin.previous.delivered, sample.delivered)
                                : std::max(origin.previous.delivered, sample.delivered);
    // A limit far below the known one is new trouble, and may turn out to be brief.
    const bool is_new = capacity_ == 0 || capacity < capacity_ / 2;
    if (phase_ == Phase::Growing || (is_new && limit_is_lasting_)) {
        limit_is_lasting_ = !is_new;
        former_rate_ = rate_;
        seconds_between_probes_ = 1;
    }
    // While the first cut is still taking effect, loss is not a reason for a second.
    if (phase_ == Phase::Holding && sample.queue_seconds == 0 && origin.previous.sent > capacity_ &&
        !is_new)
        return;
    if (loses)
        noise_ = holding_loss_ = 0;
    loss_at_cut_ = sample.queue_seconds == 0 ? loss : 0;
    capacity_ = std::max(capacity, kMinRate);

    // Our own queue is short, and drains by itself.
    const double backlog_seconds = bottleneck == Sink ? sample.queue_seconds : 0;
    rate_ =
        capacity_ * std::max(kMinDrainingShare, kHoldingShare - backlog_seconds / kSecondsToDrain);
    if (bottleneck == Sink && !loses)
        rate_ = std::max(rate_, kMinRateByLag);
    phase_ = Phase::Holding;
    phase_seconds_ = 0;
}

void RateEstimator::hold() {
    phase_ = Phase::Holding;
    phase_seconds_ = 0;
    rate_ = kHoldingShare * capacity_;
}

// A second has passed with no sign of a full link.
void RateEstimator::advance() {
    ++phase_seconds_;
    switch (phase_) {
    case Phase::Holding:
        rate_ = std::max(rate_, kHoldingShare * capacity_);
        if (phase_seconds_ >= seconds_between_probes_) {
            phase_ = Phase::Probing;
            rate_ = std::max(rate_, kProbingShare * capacity_);
        }
        break;
    case Phase::Probing:
        // The sink's report of the probe may take another second.
        phase_ = Phase::AwaitingResult;
        rate_ = kHoldingShare * capacity_;
        break;
    case Phase::AwaitingResult:
        phase_ = Phase::Growing;
        phase_seconds_ = 0;
        rate_ = limit_is_lasting_ ? kGrowthBySecond[0] * kProbingShare * capacity_ : former_rate_;
        break;
    case Phase::Growing:
        rate_ *= kGrowthBySecond[std::min<size_t>(phase_seconds_, kGrowthBySecond.size() - 1)];
        if (phase_seconds_ >= kSecondsToForgetLimit) {
            capacity_ = 0;
            limit_is_lasting_ = false;
        }
        break;
    }
}

void RateEstimator::update_rate() {
    const bool probing = phase_ == Phase::Probing || phase_ == Phase::AwaitingResult;
    const bool probe_failed = probing && (probe_queued_ || probe_lost_);
    if (!outage_)
        outage_seconds_ = 0;
    if (probe_failed && !outage_) {
        limit_is_lasting_ = true;
        seconds_between_probes_ =
            std::min(2 * seconds_between_probes_,
                     probe_lost_ ? kMaxSecondsAfterLoss : kMaxSecondsAfterQueueing);
    }

    if (outage_)
        handle_outage();
    else if (const auto bottleneck = find_bottleneck())
        cut(*bottleneck);
    else if (probe_failed)
        hold();
    else if (probing || std::ranges::none_of(origins_, &Origin::full_samples))
        advance();
}

uint64_t RateEstimator::recommend(const castport_data_rate& link) {
    add_radio(link);
    if (std::exchange(discarding_, false)) {
        for (Origin& origin : origins_)
            origin.full_samples = 0;
    } else {
        update_rate();
    }

    outage_ = probe_queued_ = probe_lost_ = false;
    for (Origin& origin : origins_) {
        if (++origin.age_seconds > kMaxSampleAgeSeconds)
            origin.full_samples = 0;
    }
    if (rate_ >= kBeyondAnyEncoder)
        rate_ = 0;
    const auto rate = static_cast<uint64_t>(rate_);
    const uint64_t ceiling = link.encoder_bit_rate;
    return rate == 0 || (ceiling != 0 && ceiling < rate) ? ceiling : rate;
}

}  // namespace castport
