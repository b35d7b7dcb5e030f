// SPDX-License-Identifier: MIT
// How a session follows its link: by repairing the picture, by the encoder's rate, then by smaller
// modes, then by ending.
#include <fmt/core.h>

#include <algorithm>

#include "userspace/driver/bandwidth.h"
#include "userspace/driver/session.h"

namespace castport::driver {
namespace {

constexpr std::chrono::milliseconds kSocketSamplePeriod{250};
// Modes come back only with this much to spare, so that they do not come and go.
constexpr uint64_t kWideningPercent = 80;

}  // namespace

void Session::watch_link(wfd::Time now) {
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
        idrs_.reported(report.lost, now);
        if (const auto sample = meter.sample_report(report))
            host_.report_link(*sample);
    }
    if (stream_->encodes() && idrs_.take_due(now))
        stream_->request_idr();
}

void Session::set_link_rate(uint64_t bit_rate) {
    mailbox_.post([this, bit_rate] { on_link_rate(bit_rate); });
}

void Session::on_link_rate(uint64_t bit_rate) {
    link_bit_rate_ = bit_rate;
    if (!format_)
        return;
    stream_->set_bitrate(video_kbps());
    tell_figures();

    // A mode that the user chose stays for as long as any would.
    const wfd::Mode& mode = format_->video.mode;
    const uint32_t floor = least_video_kbps(kSmallestUsefulMode);
    const uint32_t needed = least_video_kbps(mode);
    const RatePolicy::Decision decision = rate_policy_.decide(
        {.link_bit_rate = bit_rate,
         .audio = format_->audio,
         .wanted_kbps = wanted_video_kbps(),
         .needed_kbps = mode == settings_.mode ? std::min(needed, floor) : needed,
         .loss = loss_});
    if (Sender* sender = stream_->sender())
        sender->set_probe(decision.probe_bit_rate);

    if (proposing_ || wanted_)
        return;
    if (decision.narrow && decision.steady_kbps >= floor && plan_->narrow(decision.steady_kbps)) {
        if (!mode_before_narrowing_)
            mode_before_narrowing_ = mode;
        change_modes(plan_->best()->video.mode);
    } else if (decision.give_up) {
        end({CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH,
             {fmt::format("insufficient bandwidth: {} kbit/s to the sink cannot carry {}; move "
                          "closer to it, use 5 GHz, or choose a smaller mode",
                          bit_rate / 1000, mode.to_string()),
              ENOBUFS}});
    } else if (plan_->widen(decision.steady_kbps * kWideningPercent / 100)) {
        if (!mode_before_narrowing_)
            change_modes(mode);
        else if (!plan_->find(*mode_before_narrowing_))
            change_modes(plan_->best()->video.mode);
        else
            change_modes(*std::exchange(mode_before_narrowing_, std::nullopt));
    }
}

void Session::change_modes(const wfd::Mode& target) {
    modes_changed_ = plugged_in_;
    wanted_ = target;
    host_.set_detail("modes", plan_->reduced_for_bandwidth() ? "reduced, since the link has slowed"
                                                             : "all, since the link has recovered");
}

uint32_t Session::wanted_video_kbps() const {
    const uint32_t wanted =
        settings_.bitrate_kbps != 0
            ? settings_.bitrate_kbps
            : std::max(kDefaultVideoKbps, least_video_kbps(format_->video.mode));
    return std::min({wanted, sink_.extensions.max_video_kbps.value_or(wanted),
                     format_->video.max_bitrate_kbps()});
}

uint32_t Session::video_kbps() const {
    return std::min(wanted_video_kbps(), video_budget_kbps(link_bit_rate_, format_->audio));
}

void Session::tell_figures() {
    if (const uint32_t kbps = video_kbps(); std::exchange(told_kbps_, kbps) != kbps)
        host_.report_stream({.fields = CASTPORT_REPORT_BIT_RATE, .video_kbps = kbps});
    Sender* sender = stream_->sender();
    if (sender == nullptr)
        return;
    if (const auto loss = sender->meter().take_loss()) {
        loss_ = *loss;
        host_.report_stream(
            {.fields = CASTPORT_REPORT_LOSS, .loss_ppm = static_cast<uint32_t>(loss_ * 1e6)});
    }
    if (const auto latency = sender->meter().take_latency())
        host_.report_stream({.fields = CASTPORT_REPORT_LATENCY,
                             .latency_us = static_cast<uint32_t>(latency->count())});
}

}  // namespace castport::driver
