// SPDX-License-Identifier: MIT
#include "tests/session/link_simulator.h"

#include <algorithm>
#include <cmath>

#include "userspace/driver/bandwidth.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;

constexpr milliseconds kStep = 5ms;
constexpr milliseconds kPicturePeriod = 15ms;
constexpr double kFullPacketBytes = 1356;

double bytes_in(milliseconds time, double bit_rate) {
    return bit_rate / 8 * std::chrono::duration<double>(time).count();
}

// Returns a number from 0 to 1. We avoid the standard distributions, whose results differ between
// libraries.
double fraction(std::mt19937& random) {
    return static_cast<double>(random()) / std::mt19937::max();
}

}  // namespace

void LinkSimulator::Queue::push(Packet packet) {
    packets.push_back(packet);
    bytes += packet.bytes;
}

template <typename Take>
void LinkSimulator::Queue::drain(double bit_rate, const Take& take) {
    credit += bytes_in(kStep, bit_rate);
    for (; !packets.empty() && packets.front().bytes <= credit; packets.pop_front()) {
        credit -= packets.front().bytes;
        bytes -= packets.front().bytes;
        take(packets.front());
    }
    credit = std::min(credit, kFullPacketBytes);
}

LinkSimulator::LinkSimulator(const Setup& setup)
    : setup_(setup),
      random_(setup.seed),
      report_phase_(static_cast<int>(random_() % 1000)),
      second_phase_(static_cast<int>(random_() % 1000)) {}

uint32_t LinkSimulator::video_kbps() const {
    return std::min(setup_.wanted_kbps, driver::video_budget_kbps(recommended_, setup_.audio));
}

void LinkSimulator::run(milliseconds duration) {
    const int64_t highest = highest_;
    const int64_t arrived = arrived_;
    const int64_t steps = duration / kStep;
    totals_ = {};
    for (int64_t i = 0; i < steps; ++i) {
        step();
        totals_.mean_video_kbps += static_cast<double>(video_kbps()) / steps;
        totals_.worst_delay_ms = std::max(
            totals_.worst_delay_ms,
            8e3 * (socket_.bytes / conditions.near_rate + router_.bytes / conditions.far_rate));
    }
    totals_.loss = 1 - 1.0 * (arrived_ - arrived) / std::max<int64_t>(highest_ - highest, 1);
}

bool LinkSimulator::is_due(milliseconds period, int phase) const {
    return period > 0ms && (now_.time_since_epoch() / kStep + phase) % (period / kStep) == 0;
}

void LinkSimulator::step() {
    now_ += kStep;
    if (is_due(kPicturePeriod, 0))
        send();
    socket_.drain(conditions.near_rate, [&](const Packet& packet) {
        const bool lost = conditions.loss > 0 && fraction(random_) <= conditions.loss;
        ++(lost ? radio_.failed_frames : radio_.transmitted_frames);
        if (!lost && router_.bytes + packet.bytes <= conditions.far_queue_bytes)
            router_.push(packet);
    });
    router_.drain(conditions.far_rate, [&](const Packet& packet) {
        highest_ = packet.number;
        ++arrived_;
    });

    meter_.set_target(driver::bit_rate_for(video_kbps(), setup_.audio));
    if (is_due(250ms, 0)) {
        const auto sample = meter_.sample_socket(static_cast<uint32_t>(socket_.bytes), now_);
        estimator_.add(sample);
        if (driver::RatePolicy::ends_probe(sample))
            probe_rate_ = 0;
    }
    if (conditions.reports_arrive && is_due(setup_.report_period, report_phase_)) {
        if (const auto sample = meter_.sample_report(
                {static_cast<uint16_t>(highest_), static_cast<int32_t>(highest_ - arrived_), now_}))
            estimator_.add(*sample);
    }
    if (is_due(1s, second_phase_))
        recommend();
}

// As in the driver, a full socket blocks the encoder.
void LinkSimulator::send() {
    if (socket_.bytes > std::max(video_kbps() * 9.0, 30e3))
        return;
    const double content = driver::bit_rate_for(
        std::max(std::min(video_kbps(), conditions.content_kbps), 100U), setup_.audio);
    const double bytes = bytes_in(
        kPicturePeriod, std::max<double>(content * (0.7 + 0.5 * fraction(random_)), probe_rate_));
    const auto packets = static_cast<uint32_t>(std::ceil(bytes / kFullPacketBytes));
    const auto each = static_cast<uint32_t>(bytes / packets);
    meter_.picture_begins(static_cast<uint32_t>(socket_.bytes));
    for (uint32_t i = 0; i < packets; ++i)
        socket_.push({++sent_, each});
    meter_.sent(static_cast<uint16_t>(sent_), packets, packets * each, now_);
}

void LinkSimulator::recommend() {
    const castport_data_rate radio = std::exchange(radio_, {});
    recommended_ = estimator_.recommend(setup_.has_radio ? radio : castport_data_rate{});
    loss_ = meter_.take_loss().value_or(loss_);
    const driver::RatePolicy::Decision decision = policy_.decide({.link_bit_rate = recommended_,
                                                                  .audio = setup_.audio,
                                                                  .wanted_kbps = setup_.wanted_kbps,
                                                                  .needed_kbps = setup_.needed_kbps,
                                                                  .loss = loss_});
    probe_rate_ = decision.probe_bit_rate;
    modes_reduced_ |= decision.reduce_modes;
    gave_up_ |= decision.give_up;
}

}  // namespace castport::test
