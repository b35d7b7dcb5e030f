// SPDX-License-Identifier: MIT
// How a session follows its link's rate: by the encoder's, then by smaller modes, then by ending.
#include <fmt/core.h>

#include <algorithm>

#include "userspace/driver/bandwidth.h"
#include "userspace/driver/session.h"

namespace castport::driver {
namespace {

constexpr unsigned kMostStarvedSeconds = 5;

}  // namespace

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
    const uint32_t budget = video_budget_kbps(bit_rate, format_->audio);
    const uint32_t floor = least_video_kbps(kSmallestUsefulMode);
    const bool starved =
        budget < least_video_kbps(mode) && (mode != settings_.mode || budget < floor);
    starved_seconds_ = starved && !proposing_ ? starved_seconds_ + 1 : 0;
    if (starved_seconds_ < kMostStarvedSeconds)
        return;
    starved_seconds_ = 0;
    if (budget >= floor && plan_->narrow(budget)) {
        narrowed_ = plugged_in_;
        wanted_ = plan_->best()->video.mode;
        host_.set_detail("modes", "reduced, since the link has slowed");
    } else {
        // A sink that has gone looks the same.
        end({CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH,
             {fmt::format(
                  "insufficient bandwidth: {} kbit/s to the sink cannot carry {}; check that "
                  "it is on and near, or choose a smaller mode",
                  bit_rate / 1000, mode.to_string()),
              ENOBUFS}});
    }
}

uint32_t Session::video_kbps() const {
    const uint32_t wanted = settings_.bitrate_kbps != 0
                                ? settings_.bitrate_kbps
                                : std::max(kUsualVideoKbps, least_video_kbps(format_->video.mode));
    return std::min({wanted, sink_.extensions.max_video_kbps.value_or(wanted),
                     format_->video.max_bitrate_kbps(),
                     video_budget_kbps(link_bit_rate_, format_->audio)});
}

void Session::tell_figures() {
    if (const uint32_t kbps = video_kbps(); std::exchange(told_kbps_, kbps) != kbps)
        host_.set_detail("bitrate", fmt::format("{} kbit/s", kbps));
    Sender* sender = stream_->sender();
    if (sender == nullptr)
        return;
    if (const auto loss = sender->meter().take_loss())
        host_.set_detail("loss", fmt::format("{:.1f} %", 100 * *loss));
    if (const auto latency = sender->meter().take_latency())
        host_.set_detail("latency", fmt::format("{:.1f} ms", latency->count() / 1e3));
}

}  // namespace castport::driver
