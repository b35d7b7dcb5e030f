// SPDX-License-Identifier: MIT
#include "userspace/driver/format_plan.h"

#include <fmt/format.h>

#include <algorithm>

#include "userspace/driver/bandwidth.h"
#include "userspace/driver/end_status.h"
#include "userspace/driver/logs.h"
#include "userspace/lib/settings/spellings.h"
#include "wfd/edid.h"

namespace castport::driver {
namespace {

int32_t monitor_type_of(std::optional<wfd::ConnectorType> connector) {
    using enum wfd::ConnectorType;
    switch (connector.value_or(Miracast)) {
    case Miracast:
        return CASTPORT_MONITOR_MIRACAST;
    case Vga:
    case SVideo:
    case Composite:
    case Component:
    case Dvi:
    case Hdmi:
    case JapaneseD:
    case Sdi:
    case DisplayPort:
    case Udi:
        return static_cast<int32_t>(*connector);  // Wi-Fi Display took its numbers from Windows
    default:
        return CASTPORT_MONITOR_OTHER;
    }
}

Error link_too_slow(uint64_t bit_rate, std::string_view what) {
    return {fmt::format("insufficient bandwidth: {} kbit/s cannot carry {}; move closer to the "
                        "TV or use 5 GHz",
                        bit_rate / 1000, what),
            kLinkTooSlow};
}

wfd::VideoFormat forced(wfd::Mode mode, wfd::VideoFormat format) {
    // Every size has a mode at one of these rates.
    if (mode.refresh_hz == 0)
        mode.refresh_hz = mode.height == 576 ? 50 : 60;
    format.mode = mode;
    format.level = std::max(format.level, wfd::level_for(mode));
    format.slices = 1;
    if (!wfd::ModeMasks().add(mode, format.release))
        format.release = wfd::Release::R2;
    return format;
}

std::string list_modes(const std::vector<wfd::VideoFormat>& formats) {
    std::string list;
    for (const wfd::VideoFormat& format : formats)
        list += (list.empty() ? "" : ", ") + format.mode.to_string();
    return list;
}

}  // namespace

castport_mode to_port_mode(const wfd::Mode& mode) {
    return {static_cast<uint16_t>(mode.width), static_cast<uint16_t>(mode.height),
            static_cast<uint16_t>(mode.refresh_hz)};
}

wfd::Mode from_port_mode(const castport_mode& mode) {
    return {mode.width, mode.height, mode.refresh_hz};
}

Result<FormatPlan> FormatPlan::make(Port& port, const wfd::SinkCapabilities& sink,
                                    const Constraints& constraints) {
    auto offered = wfd::negotiate_video(sink, constraints.source);
    if (!offered)
        return fail(offered.error().message, EPROTO);
    FormatPlan plan;
    plan.formats_ = std::move(*offered);
    plan.audio_ = wfd::negotiate_audio(sink, constraints.source);
    plan.describe_monitor(sink);
    kModeLog.debug("the sink and the encoder both support {}", list_modes(plan.formats_));
    kAudioLog.debug("the format is {}", plan.audio_ ? plan.audio_->to_string() : "none");

    wfd::prefer_rate(plan.formats_, constraints.film_rate_mhz);
    for (const wfd::VideoFormat& format : plan.formats_)
        plan.ranking_.push_back(format.mode);
    if (const auto& wanted = constraints.mode) {
        const auto matches = [&](const wfd::VideoFormat& format) {
            return format.mode.matches(*wanted);
        };
        if (constraints.force_mode && std::ranges::none_of(plan.formats_, matches))
            plan.formats_.push_back(forced(*wanted, plan.formats_.front()));
        const auto chosen = std::ranges::find_if(plan.formats_, matches);
        if (chosen == plan.formats_.end())
            return fail(
                fmt::format("no common mode: the TV does not offer {}; its best is {}",
                            settings::spell_mode(*wanted), plan.formats_.front().mode.to_string()),
                EPROTO);
        plan.users_mode_ = chosen->mode;
        std::rotate(plan.formats_.begin(), chosen, chosen + 1);
    }

    const uint32_t budget = video_budget_kbps(constraints.link_bit_rate, plan.audio_);
    if (budget < min_video_kbps(kSmallestUsefulMode))
        return fail(link_too_slow(constraints.link_bit_rate, "1024x768"));
    const auto all = plan.formats_;
    if (auto fitted = plan.fit(port); !fitted)
        return fail(fitted.error().message, EPROTO);
    if (const auto& mode = plan.users_mode_; mode && !plan.find(*mode)) {
        // The EDID lacks the user's mode. The sink's decoder accepts the mode, so we trust the sink
        // to display it, and add a timing for it.
        plan.timings_.resize(std::min<size_t>(plan.timings_.size(), CASTPORT_MAX_TIMINGS - 1));
        const castport_mode size = to_port_mode(*mode);
        plan.timings_.push_back({size.width, size.height, mode->refresh_hz * 1000});
        plan.formats_ = all;
        if (!plan.fit(port) || !plan.find(*mode))
            return fail("no common mode: the device does not allow " + mode->to_string(), EPROTO);
    }

    plan.possible_ = plan.formats_;
    plan.formats_ = plan.formats_within(budget);
    kModeLog.debug("the EDID and the device allow {}", list_modes(plan.possible_));
    kModeLog.debug("the link can carry {}", list_modes(plan.formats_));
    if (plan.formats_.empty())
        return fail(link_too_slow(constraints.link_bit_rate, "any of the TV's modes"));
    return plan;
}

void FormatPlan::describe_monitor(const wfd::SinkCapabilities& sink) {
    monitor_type_ = monitor_type_of(sink.connector);
    if (sink.edid.bytes.empty()) {
        edid_origin_ = "supplied, since the TV gave none";
    } else if (const auto valid = wfd::validate_edid(sink.edid.bytes); !valid) {
        edid_origin_ = "supplied, since the TV's is corrupt: " + valid.error().message;
    } else {
        edid_origin_ = "the TV's";
        edid_ = sink.edid.bytes;
    }
    name_ = !sink.friendly_name.empty() ? sink.friendly_name : wfd::edid_name(edid_);
    if (name_.empty())
        name_ = "Miracast";
    for (const wfd::MonitorTiming& timing : wfd::edid_timings(edid_)) {
        if (timings_.size() < CASTPORT_MAX_TIMINGS)
            timings_.push_back({static_cast<uint16_t>(timing.width),
                                static_cast<uint16_t>(timing.height), timing.refresh_mhz});
    }
}

Result<> FormatPlan::fit(Port& port) {
    const auto fitted = port.fit_modes(monitor(formats_.front().mode).modes, timings_);
    if (!fitted)
        return fail(fitted.error());
    std::erase_if(formats_, [&](const wfd::VideoFormat& format) {
        return std::ranges::find(*fitted, format.mode, from_port_mode) == fitted->end();
    });
    if (formats_.empty())
        return fail("no common mode: the device allows none of the TV's modes");
    return {};
}

std::optional<wfd::Format> FormatPlan::best() const {
    return formats_.empty() ? std::nullopt : find(formats_.front().mode);
}

std::optional<wfd::Format> FormatPlan::find(const wfd::Mode& mode) const {
    const auto found = std::ranges::find(formats_, mode, &wfd::VideoFormat::mode);
    return found != formats_.end() ? std::optional(wfd::Format{*found, audio_}) : std::nullopt;
}

std::optional<wfd::Mode> FormatPlan::choose(const std::optional<wfd::Mode>& wanted) {
    for (const wfd::Mode& mode : ranking_) {
        const auto possible = std::ranges::find(possible_, mode, &wfd::VideoFormat::mode);
        if (wanted ? possible == possible_.end() || !mode.matches(*wanted) : !find(mode))
            continue;
        users_mode_ = wanted ? std::optional(mode) : std::nullopt;
        if (!find(mode))
            formats_.push_back(*possible);
        for (auto* formats : {&possible_, &formats_})
            std::ranges::stable_partition(*formats,
                                          [&](const auto& format) { return format.mode == mode; });
        return mode;
    }
    return std::nullopt;
}

void FormatPlan::remove(const wfd::Mode& mode) {
    for (auto* formats : {&possible_, &formats_})
        std::erase_if(*formats, [&](const auto& format) { return format.mode == mode; });
}

std::vector<wfd::VideoFormat> FormatPlan::formats_within(uint64_t video_kbps) const {
    std::vector<wfd::VideoFormat> formats;
    std::ranges::copy_if(possible_, std::back_inserter(formats), [&](const auto& format) {
        return min_video_kbps(format.mode) <= video_kbps || format.mode == users_mode_;
    });
    return formats;
}

bool FormatPlan::withdraw_modes(uint32_t video_kbps) {
    auto fewer = formats_within(video_kbps);
    if (fewer.empty() || fewer.size() >= formats_.size())
        return false;
    formats_ = std::move(fewer);
    return true;
}

bool FormatPlan::restore_modes(uint64_t video_kbps) {
    auto more = formats_within(video_kbps);
    if (more.size() <= formats_.size())
        return false;
    formats_ = std::move(more);
    return true;
}

Monitor FormatPlan::monitor(const wfd::Mode& target) const {
    Monitor monitor{
        .timings = timings_, .target = to_port_mode(target), .edid = edid_, .type = monitor_type_};
    std::vector<wfd::Mode> modes{target};
    for (const wfd::VideoFormat& format : formats_) {
        monitor.modes.push_back(to_port_mode(format.mode));
        if (format.mode != target)
            modes.push_back(format.mode);
    }
    if (edid_.empty()) {
        monitor.edid = wfd::build_edid(name_, modes);
        monitor.flags = CASTPORT_MONITOR_FLAG_EDID_SUPPLIED;
    }
    return monitor;
}

}  // namespace castport::driver
