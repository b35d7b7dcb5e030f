// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/settings.h"

#include "userspace/lib/base/log.h"
#include "userspace/lib/settings/quirks.h"

namespace castport::driver {
namespace {

constexpr log::Category kLog("castport-settings");

Result<settings::Values> look_up(const Settings::Lookup& lookup) {
    settings::Values values;
    for (const settings::Setting& setting : settings::kTable) {
        if (!setting.is_for_driver())
            continue;
        // The current name comes last, so that it wins.
        for (const std::string_view name : {setting.old_name, setting.name}) {
            const auto text = name.empty() ? std::nullopt : lookup(std::string(name).c_str());
            if (!text)
                continue;
            if (const auto valid = values.set(setting, name, *text); !valid)
                return fail(valid.error());
        }
    }
    return values;
}

Result<> apply_quirks(settings::Values& values, std::span<const std::string> sink_names) {
    const auto quirks = settings::parse_quirks(values.text("session.quirks"));
    if (!quirks)
        return fail(quirks.error());
    for (const settings::Quirk& quirk : *quirks) {
        if (!quirk.applies_to(sink_names))
            continue;
        for (const auto& [name, text] : quirk.settings) {
            kLog.debug("the quirk for '{}' sets {}={}", quirk.device, name, text);
            if (auto valid = values.set(*find(settings::kQuirk, name), name, text); !valid)
                return valid;
        }
    }
    return {};
}

}  // namespace

Result<Settings> Settings::read(const Lookup& lookup, std::span<const std::string> sink_names) {
    auto values = look_up(lookup);
    if (!values)
        return fail(values.error());
    if (const auto applied = apply_quirks(*values, sink_names); !applied)
        return fail(applied.error());
    if (const uint32_t port = values->integer("session.rtp-port"); port % 2 != 0)
        return fail(fmt::format("rtp-port must be even, not {}", port), EINVAL);
    return Settings{std::move(*values)};
}

std::optional<wfd::AudioCodec> Settings::audio_codec_from(const settings::Values& values) {
    const std::string name = values.text("session.audio-codec");
    // AAC's encoder would add 55 ms to the sound.
    if (name.empty())
        return latency_from(values) == LatencyProfile::Game ? std::optional(wfd::AudioCodec::Lpcm)
                                                            : std::nullopt;
    return name == "aac" ? wfd::AudioCodec::Aac : wfd::AudioCodec::Lpcm;
}

uint32_t Settings::audio_channels_from(const settings::Values& values) {
    const std::string name = values.text("session.audio-channels");
    if (name == "auto")
        return 0;
    return name == "stereo" ? 2 : 6;
}

LatencyProfile Settings::latency_from(const settings::Values& values) {
    const std::string name = values.text("session.latency");
    if (name == "work")
        return LatencyProfile::Work;
    return name == "game" ? LatencyProfile::Game : LatencyProfile::Video;
}

std::optional<wfd::LatencyMode> Settings::sink_latency_from(const settings::Values& values) {
    using enum wfd::LatencyMode;
    if (values.has("session.low-latency"))
        return values.boolean("session.low-latency") ? std::optional(Low) : std::nullopt;
    const LatencyProfile profile = latency_from(values);
    if (profile == LatencyProfile::Work)
        return Normal;
    return profile == LatencyProfile::Game ? Low : High;
}

wfd::SourceTimers Settings::timers_from(const settings::Values& values) {
    wfd::SourceTimers timers;
    timers.first_message = values.duration("session.greeting-delay");
    timers.reply = values.duration("session.reply-timeout");
    timers.keep_alive = values.duration("session.keep-alive");
    return timers.scaled(values.integer("session.rtsp-timeout-factor"));
}

}  // namespace castport::driver
