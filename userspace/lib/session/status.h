// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace castport {

enum class Playback : uint8_t {
    Playing = CASTPORT_PLAYBACK_PLAYING,
    Paused = CASTPORT_PLAYBACK_PAUSED,
    Standby = CASTPORT_PLAYBACK_STANDBY,
};

// "playing", "paused" or "standby"
const char* to_string(Playback playback);

struct VideoMode {
    uint16_t width = 0;
    uint16_t height = 0;
    uint16_t refresh_hz = 0;

    static VideoMode from(const castport_mode& mode) {
        return {mode.width, mode.height, mode.refresh_hz};
    }
    // "1920x1080@60"
    std::string to_string() const;
    bool operator==(const VideoMode&) const = default;
};

// What a driver has reported about its stream. A field is empty until it is reported.
struct StreamStatus {
    std::optional<std::string> sink_name;
    std::optional<std::string> encoder;
    std::optional<VideoMode> mode;
    std::optional<Playback> playback;
    std::optional<uint32_t> video_kbps;
    // These two have one decimal place. In a report, a negative figure withdraws the last figure.
    std::optional<double> loss_percent;
    std::optional<double> latency_ms;
    std::optional<bool> blank;  // nothing is drawing on the monitor
    std::optional<std::string> sound_device;

    static StreamStatus from(const castport_stream_report& report);
    bool operator==(const StreamStatus&) const = default;
};

// A fact in words, for people to read.
struct Detail {
    std::string name;
    std::string value;
};

// Everything that is known about a running session. Its texts are bounded and printable.
struct SessionStatus {
    // The session has started, but the sink has no display plugged into it yet (TARGET8).
    bool waiting_for_monitor = false;
    bool monitor = false;              // the connector is plugged in
    std::vector<castport_mode> modes;  // the connector's
    StreamStatus stream;
    // The driver's details, and most fields of `stream` in words. Only show these; never parse
    // them.
    std::map<std::string, std::string> details;

    // These take untrusted input, and return whether the status has changed.
    bool update(const StreamStatus& report);
    bool update(const Detail& detail);
    bool set_monitor(bool connected, std::vector<castport_mode> connector_modes = {});

    // The details that are new or different since `before`.
    std::vector<Detail> details_changed_since(const SessionStatus& before) const;
};

}  // namespace castport
