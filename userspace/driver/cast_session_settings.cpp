// SPDX-License-Identifier: MIT
// How a session follows the settings that may change while it runs.
#include <future>

#include "userspace/driver/cast_session.h"
#include "userspace/driver/logs.h"

namespace castport::driver {

Result<> CastSession::change_setting(const std::string& name,
                                     const std::optional<std::string>& value) {
    const auto change =
        std::make_shared<std::packaged_task<Result<>()>>([&] { return on_setting(name, value); });
    auto result = change->get_future();
    mailbox_.post([change] { (*change)(); });
    return result.get();
}

Result<> CastSession::on_setting(const std::string& name, const std::optional<std::string>& value) {
    const settings::Setting* setting = settings::find(settings::kChange, name);
    if (setting == nullptr || !setting->is_for_driver())
        return fail("that setting cannot change", EOPNOTSUPP);
    settings::Values values = settings_.values;
    values.unset(*setting);
    if (auto valid = value ? values.set(*setting, name, *value) : Result<>(); !valid)
        return valid;
    const Settings changed{values};
    kDriverLog.debug("the user sets {} to {}", name, value.value_or("its default"));

    if (name == "mode") {
        const auto mode = plan_->choose(changed.mode);
        if (!mode)
            return fail("the sink lacks that mode", ERANGE);
        settings_.mode = plan_->users_mode();
        wanted_mode_ = mode;
        mode_before_reduction_.reset();
        // The desktop should see the new preferred mode.
        modes_changed_ = plugged_in_;
    }
    // The next encoder gets the new timing.
    if (std::exchange(settings_.latency, changed.latency) != changed.latency)
        stream_->stop_encoding();
    rtsp().set_latency_mode(changed.sink_latency, RtspConnection::now());
    stream_->set_muted(changed.mute);
    settings_.bitrate_kbps = changed.bitrate_kbps;
    settings_.values = std::move(values);
    if (format_) {
        stream_->set_bitrate(video_kbps());
        report_statistics();
    }
    return {};
}

void CastSession::apply_timing() {
    const auto min_audio_lead =
        format_->audio ? media_.audio.min_pts_lead(*format_->audio) : std::chrono::milliseconds();
    stream_->set_timing(
        StreamTiming::choose(settings_, format_->video.mode.refresh_hz, min_audio_lead));
}

}  // namespace castport::driver
