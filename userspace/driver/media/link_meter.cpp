// SPDX-License-Identifier: MIT
#include "userspace/driver/media/link_meter.h"

#include <algorithm>
#include <utility>

namespace castport::driver {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr std::chrono::seconds kHistory{10};
// Beyond this, sequence numbers are ambiguous.
constexpr uint64_t kMaxPacketsRemembered = 30000;
constexpr Seconds kMinInterval{0.1};
constexpr Seconds kMaxDelay{60};
constexpr double kSenderLimitedShare = 0.6;

uint64_t bit_rate(double bytes, Seconds interval) {
    return static_cast<uint64_t>(8 * std::max(bytes, 0.0) /
                                 std::max(interval, kMinInterval).count());
}

uint32_t in_microseconds(Seconds delay) {
    return static_cast<uint32_t>(std::clamp(delay, Seconds(0), kMaxDelay).count() * 1e6);
}

}  // namespace

void LinkMeter::set_target(uint64_t bit_rate) {
    const std::scoped_lock lock(lock_);
    target_bit_rate_ = bit_rate;
}

uint32_t LinkMeter::flags_for(uint64_t sent_bit_rate) const {
    return sent_bit_rate < kSenderLimitedShare * target_bit_rate_ ? CASTPORT_SAMPLE_SENDER_LIMITED
                                                                  : 0;
}

void LinkMeter::sent(uint16_t last_sequence, uint32_t packets, uint32_t bytes, Time now) {
    const std::scoped_lock lock(lock_);
    totals_ = {last_sequence, totals_.packets + packets, totals_.bytes + bytes, now};
    history_.push_back(totals_);
    while (now - history_.front().time > kHistory ||
           totals_.packets - history_.front().packets > kMaxPacketsRemembered)
        history_.pop_front();
}

void LinkMeter::picture_begins(uint32_t backlog_bytes) {
    const std::scoped_lock lock(lock_);
    min_backlog_ = std::min(min_backlog_.value_or(backlog_bytes), backlog_bytes);
}

void LinkMeter::picture_sent(std::chrono::microseconds since_commit) {
    const std::scoped_lock lock(lock_);
    latency_sum_ += since_commit;
    ++latencies_;
}

castport_link_sample LinkMeter::sample_socket(uint32_t backlog_bytes, Time now) {
    const std::scoped_lock lock(lock_);
    const Seconds interval = now - sampled_.time;
    const auto sent = static_cast<double>(totals_.bytes - sampled_.bytes);
    const uint64_t delivered = bit_rate(sent + sampled_backlog_ - backlog_bytes, interval);
    const uint32_t standing = std::exchange(min_backlog_, std::nullopt).value_or(backlog_bytes);
    sampled_ = {.bytes = totals_.bytes, .time = now};
    sampled_backlog_ = backlog_bytes;
    return {.origin = CASTPORT_SAMPLE_SOCKET,
            .delay_us = in_microseconds(Seconds(8.0 * standing / std::max<uint64_t>(delivered, 1))),
            .flags = flags_for(bit_rate(sent, interval)),
            .sent_bit_rate = bit_rate(sent, interval),
            .delivered_bit_rate = delivered};
}

std::optional<castport_link_sample> LinkMeter::sample_report(const Report& report) {
    const std::scoped_lock lock(lock_);
    const uint16_t behind = totals_.sequence - report.highest_sequence;
    if (history_.empty() || behind > totals_.packets - history_.front().packets)
        return std::nullopt;
    const uint64_t packets = totals_.packets - behind;
    // Find the burst that contains the first packet that the sink had not yet received.
    const auto next = std::ranges::upper_bound(history_, packets, {}, &Totals::packets);
    Reported now{*std::prev(next), totals_.bytes, report.lost};
    Seconds delay{};
    if (next != history_.end()) {
        now.arrived.bytes += (next->bytes - now.arrived.bytes) * (packets - now.arrived.packets) /
                             (next->packets - now.arrived.packets);
        delay = report.arrival - next->time;
    }
    now.arrived.packets = packets;
    now.arrived.time = report.arrival;

    if (reported_ && (packets < reported_->arrived.packets ||
                      report.arrival - reported_->arrived.time < kMinInterval))
        return std::nullopt;
    const auto before = std::exchange(reported_, now);
    if (!before)
        return std::nullopt;
    const auto expected = static_cast<int64_t>(packets - before->arrived.packets);
    const int64_t lost = std::clamp<int64_t>(int64_t{report.lost} - before->lost, 0, expected);
    expected_ += expected;
    lost_ += lost;
    const double loss = 1.0 * lost / std::max<int64_t>(expected, 1);
    const Seconds interval = report.arrival - before->arrived.time;
    const uint64_t sent = bit_rate(now.sent_bytes - before->sent_bytes, interval);
    return castport_link_sample{
        .origin = CASTPORT_SAMPLE_SINK,
        .delay_us = in_microseconds(delay),
        .loss_ppm = static_cast<uint32_t>(loss * 1e6),
        .flags = flags_for(sent),
        .sent_bit_rate = sent,
        .delivered_bit_rate =
            bit_rate((now.arrived.bytes - before->arrived.bytes) * (1 - loss), interval)};
}

std::optional<double> LinkMeter::take_loss() {
    const std::scoped_lock lock(lock_);
    if (expected_ == 0)
        return std::nullopt;
    return 1.0 * std::exchange(lost_, 0) / std::exchange(expected_, 0);
}

std::optional<std::chrono::microseconds> LinkMeter::take_latency() {
    const std::scoped_lock lock(lock_);
    if (latencies_ == 0)
        return std::nullopt;
    return std::exchange(latency_sum_, {}) / std::exchange(latencies_, 0);
}

}  // namespace castport::driver
