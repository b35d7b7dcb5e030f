// SPDX-License-Identifier: MIT
#include "userspace/driver/idr_schedule.h"

#include <utility>

#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

using namespace std::chrono_literals;

// A sink that floods us with reports of loss does not get a flood of IDR pictures.
constexpr auto kRepairInterval = 300ms;
// A player that starts late has missed the first IDR picture.
constexpr auto kStartTime = 2500ms;
constexpr auto kStartInterval = 1s;
// Periodic IDR pictures, for a sink that says that it cannot request them, and for a sink that has
// neither requested one nor sent a recent RTCP report.
constexpr auto kCannotAskInterval = 2s;
constexpr auto kSilentInterval = 4s;
// RTCP's usual interval is five seconds, and its randomisation can add 50 %.
constexpr auto kMaxReportAge = 8s;

}  // namespace

void IdrSchedule::restart(std::optional<bool> sink_can_ask, Time now) {
    cannot_ask_ = sink_can_ask == false;
    damaged_ = false;
    started_at_ = sent_at_ = now;
}

void IdrSchedule::asked(Time now) {
    has_asked_ = true;
    damaged_ = false;
    sent_at_ = now;
}

void IdrSchedule::reported(int32_t lost, Time now) {
    damaged_ |= lost > std::exchange(lost_, lost);
    reported_at_ = now;
}

bool IdrSchedule::is_starting() const {
    return sent_at_ - started_at_ < kStartTime;
}

std::optional<IdrSchedule::Time::duration> IdrSchedule::interval(Time now) const {
    if (damaged_)
        return kRepairInterval;
    if (has_asked_)
        return std::nullopt;
    if (is_starting())
        return kStartInterval;
    if (cannot_ask_)
        return kCannotAskInterval;
    if (!reported_at_ || now - *reported_at_ > kMaxReportAge)
        return kSilentInterval;
    return std::nullopt;
}

IdrSchedule::Due IdrSchedule::take_due(Time now) {
    const auto wait = interval(now);
    if (!wait || now - sent_at_ < *wait)
        return Due::Nothing;
    const Due due = damaged_ || is_starting() ? Due::Idr : Due::PeriodicRepair;
    if (due == Due::Idr)
        kIdrLog.debug("sending an IDR picture {}",
                      damaged_ ? "because the sink reported loss" : "on schedule");
    else
        kIdrLog.debug("repairing the picture on schedule");
    damaged_ = false;
    sent_at_ = now;
    return due;
}

}  // namespace castport::driver
