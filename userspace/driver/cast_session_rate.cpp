// SPDX-License-Identifier: MIT
// How a session responds to a bad link. In order of severity, it sends IDR pictures, lowers the
// encoder's rate, offers smaller modes, and ends.
#include <fmt/format.h>

#include <algorithm>

#include "userspace/driver/bandwidth.h"
#include "userspace/driver/cast_session.h"
#include "userspace/driver/end_status.h"
#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

constexpr std::chrono::milliseconds kSocketSamplePeriod{250};
// A mode comes back only if it needs at most this share of the budget, so that the list of modes
// does not oscillate.
constexpr uint64_t kRestorePercent = 80;
// A sink's reports may be five seconds apart.
constexpr std::chrono::seconds kLossLifetime{12};
constexpr std::chrono::seconds kLatencyLifetime{3};

// Returns true, once, when the time has come.
bool has_expired(std::optional<wfd::Time>& expiry, wfd::Time now) {
    return expiry && now >= *expiry && std::exchange(expiry, std::nullopt);
}

}  // namespace

void CastSession::measure_link(wfd::Time now) {
    Sender* sender = stream_->sender();
    if (sender == nullptr)
        return;
    LinkMeter& meter = sender->meter();
    meter.set_target(bit_rate_for(video_kbps(), format_->audio));
    if (now >= sample_socket_at_) {
        sample_socket_at_ = now + kSocketSamplePeriod;
        const castport_link_sample sample = sender->sample_socket();
        host_.report_link(sample);
        if (RatePolicy::ends_probe(sample))
            sender->set_probe(0);
    }
    for (const LinkMeter::Report& report : sender->read_reports()) {
        idr_schedule_.reported(report.lost, now);
        if (const auto sample = meter.sample_report(report))
            host_.report_link(*sample);
    }
    if (!stream_->is_encoding())
        return;
    const IdrSchedule::Due due = idr_schedule_.take_due(now);
    if (due == IdrSchedule::Due::Idr)
        stream_->request_idr();
    else if (due == IdrSchedule::Due::PeriodicRepair)
        stream_->request_repair();
}

void CastSession::set_link_rate(uint64_t bit_rate) {
    mailbox_.post([this, bit_rate] { on_link_rate(bit_rate); });
}

void CastSession::on_link_rate(uint64_t bit_rate) {
    link_bit_rate_ = bit_rate;
    if (!format_)
        return;
    stream_->set_bitrate(video_kbps());
    report_statistics();

    // A mode that the user chose is kept for as long as the link can carry the smallest useful
    // mode.
    const wfd::Mode& mode = format_->video.mode;
    const uint32_t floor = min_video_kbps(kSmallestUsefulMode);
    const uint32_t needed = min_video_kbps(mode);
    const RatePolicy::Decision decision = rate_policy_.decide(
        {.link_bit_rate = bit_rate,
         .audio = format_->audio,
         .wanted_kbps = wanted_video_kbps(),
         .needed_kbps = mode == settings_.mode ? std::min(needed, floor) : needed,
         .loss = loss_});
    if (video_kbps() < wanted_video_kbps() || decision.probe_bit_rate != 0)
        kRateLog.debug("link {} kbit/s, video {} of {} kbit/s, loss {:.1f} %, probe {} kbit/s",
                       bit_rate / 1000, video_kbps(), wanted_video_kbps(), 100 * loss_,
                       decision.probe_bit_rate / 1000);
    if (Sender* sender = stream_->sender())
        sender->set_probe(decision.probe_bit_rate);

    if (proposing_ || wanted_mode_)
        return;
    if (decision.reduce_modes && decision.steady_kbps >= floor &&
        plan_->withdraw_modes(decision.steady_kbps)) {
        if (!mode_before_reduction_)
            mode_before_reduction_ = mode;
        change_modes(plan_->best()->video.mode);
    } else if (decision.give_up) {
        end({fmt::format("insufficient bandwidth: {} kbit/s to the TV cannot carry {}; move "
                         "closer to the TV, use 5 GHz, or choose a smaller mode",
                         bit_rate / 1000, mode.to_string()),
             kLinkTooSlow});
    } else if (plan_->restore_modes(decision.steady_kbps * kRestorePercent / 100)) {
        if (!mode_before_reduction_)
            change_modes(mode);
        else if (!plan_->find(*mode_before_reduction_))
            change_modes(plan_->best()->video.mode);
        else
            change_modes(*std::exchange(mode_before_reduction_, std::nullopt));
    }
}

void CastSession::change_modes(const wfd::Mode& target) {
    kModeLog.debug("the link rate has changed the list of modes; the target is {}",
                   target.to_string());
    modes_changed_ = plugged_in_;
    wanted_mode_ = target;
    host_.set_detail("modes", plan_->reduced_for_bandwidth() ? "reduced, since the link has slowed"
                                                             : "all, since the link has recovered");
}

uint32_t CastSession::wanted_video_kbps() const {
    const uint32_t wanted = settings_.bitrate_kbps != 0
                                ? settings_.bitrate_kbps
                                : std::max(kDefaultVideoKbps, min_video_kbps(format_->video.mode));
    return std::min({wanted, sink_.extensions.max_video_kbps.value_or(wanted),
                     format_->video.max_bitrate_kbps()});
}

uint32_t CastSession::video_kbps() const {
    return std::min(wanted_video_kbps(), video_budget_kbps(link_bit_rate_, format_->audio));
}

void CastSession::report_statistics() {
    if (const uint32_t kbps = video_kbps(); std::exchange(reported_kbps_, kbps) != kbps)
        host_.report_stream({.fields = CASTPORT_REPORT_BIT_RATE, .video_kbps = kbps});
    Sender* sender = stream_->sender();
    if (sender == nullptr)
        return;
    if (const auto blank = stream_->is_blank())
        host_.report_stream({.fields = CASTPORT_REPORT_BLANK, .blank = *blank ? 1U : 0U});
    const wfd::Time now = RtspConnection::now();
    if (const auto loss = sender->meter().take_loss()) {
        loss_ = *loss;
        loss_expires_at_ = now + kLossLifetime;
        host_.report_stream(
            {.fields = CASTPORT_REPORT_LOSS, .loss_ppm = static_cast<uint32_t>(loss_ * 1e6)});
    } else if (has_expired(loss_expires_at_, now)) {
        host_.report_stream({.fields = CASTPORT_REPORT_LOSS, .loss_ppm = CASTPORT_REPORT_UNKNOWN});
    }
    if (const auto latency = sender->meter().take_latency()) {
        latency_expires_at_ = now + kLatencyLifetime;
        host_.report_stream({.fields = CASTPORT_REPORT_LATENCY,
                             .latency_us = static_cast<uint32_t>(latency->count())});
    } else if (has_expired(latency_expires_at_, now)) {
        host_.report_stream(
            {.fields = CASTPORT_REPORT_LATENCY, .latency_us = CASTPORT_REPORT_UNKNOWN});
    }
}

}  // namespace castport::driver
