// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "userspace/lib/settings/mux_options.h"
#include "userspace/lib/settings/values.h"
#include "wfd/source_session.h"

namespace castport::driver {

// Windows' three profiles for a wireless display.
enum class LatencyProfile : uint8_t { Game, Work, Video };

// The default driver's settings. table.h describes each of them. A new setting needs no member
// here, because the driver can read it from `values`.
struct Settings {
    using Lookup = std::function<std::optional<std::string>(const char* name)>;

    // Asks `lookup` for each setting, and applies the quirks for a sink with these names. The
    // quirks for other sinks are checked too.
    static Result<Settings> read(const Lookup& lookup,
                                 std::span<const std::string> sink_names = {});

    settings::Values values;

    std::optional<wfd::Mode> mode = values.mode("session.mode");
    bool input = values.boolean("session.input");
    uint16_t rtp_port = values.integer("session.rtp-port");
    uint16_t input_port = values.integer("session.input-port");
    bool force_mode = values.boolean("session.force-mode");
    bool obey_max_size = values.boolean("session.obey-max-size");
    bool release_2 = values.boolean("session.release-2");
    uint32_t bitrate_kbps = values.integer("session.bitrate");  // 0 if the mode decides
    uint32_t max_slices = values.integer("session.slices");
    std::string encoder = values.text("session.encoder");
    std::string audio = values.has("session.audio") ? values.text("session.audio") : "";
    uint32_t audio_channels = audio_channels_from(values);  // 0 if the source decides
    std::optional<wfd::AudioCodec> audio_codec = audio_codec_from(values);
    bool mute = values.boolean("session.mute");
    LatencyProfile latency = latency_from(values);
    std::optional<std::chrono::milliseconds> pts_lead =
        values.has("session.pts-lead") ? std::optional(values.duration("session.pts-lead"))
                                       : std::nullopt;
    MuxOptions mux{.lpcm_descriptor = values.boolean("session.lpcm-descriptor"),
                   .frame_marker = values.boolean("session.frame-marker"),
                   .padding_kbps = values.integer("session.padding")};
    std::optional<wfd::LatencyMode> sink_latency = sink_latency_from(values);
    bool hardware_cursor = values.boolean("session.hardware-cursor");
    bool windows_token = values.boolean("session.windows-token");
    wfd::SourceTimers timers = timers_from(values);

private:
    static uint32_t audio_channels_from(const settings::Values& values);
    static std::optional<wfd::AudioCodec> audio_codec_from(const settings::Values& values);
    static LatencyProfile latency_from(const settings::Values& values);
    static std::optional<wfd::LatencyMode> sink_latency_from(const settings::Values& values);
    static wfd::SourceTimers timers_from(const settings::Values& values);
};

}  // namespace castport::driver
