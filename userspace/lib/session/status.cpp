// SPDX-License-Identifier: MIT
#include "userspace/lib/session/status.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>
#include <utility>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"

namespace castport {
namespace {

constexpr size_t kMaxDetails = 64;
constexpr size_t kMaxNameBytes = 64;
constexpr size_t kMaxValueBytes = 1024;
constexpr double kMaxFigure = 4e9;

std::string safe_value(const std::string& text) {
    return printable(text.substr(0, kMaxValueBytes));
}

std::optional<double> to_one_decimal(double figure) {
    if (!(std::abs(figure) < kMaxFigure))
        return std::nullopt;
    return std::round(figure * 10) / 10;
}

bool store_detail(SessionStatus& status, const std::string& name, const std::string& value) {
    const auto known = status.details.find(name);
    if (known == status.details.end() ? status.details.size() >= kMaxDetails
                                      : known->second == value)
        return false;
    status.details[name] = value;
    return true;
}

std::optional<double> leading_figure(std::string_view text) {
    double figure = 0;
    const auto parsed = std::from_chars(text.data(), text.data() + text.size(), figure);
    if (parsed.ec != std::errc() || !(std::abs(figure) < kMaxFigure))
        return std::nullopt;
    return figure;
}

std::optional<VideoMode> parse_video_mode(std::string_view text) {
    const auto parts = split(text, "x@");
    const auto part = [&](size_t index) {
        return parse_number<uint16_t>(parts[index]).value_or(0);
    };
    const VideoMode mode = parts.size() == 3 ? VideoMode{part(0), part(1), part(2)} : VideoMode{};
    return mode.to_string() == text ? std::optional(mode) : std::nullopt;
}

std::optional<Playback> parse_playback(std::string_view text) {
    for (const Playback playback : {Playback::Playing, Playback::Paused, Playback::Standby}) {
        if (text == to_string(playback))
            return playback;
    }
    return std::nullopt;
}

// A driver built for Castport 0.1 has only set_detail(), and gives its figures under these names.
// This is the only place where a detail is parsed.
void read_figure_from_detail(const std::string& name, const std::string& value,
                             StreamStatus& stream) {
    if (name == "sink") {
        stream.sink_name = value;
    } else if (name == "encoder") {
        stream.encoder = value;
    } else if (name == "mode") {
        stream.mode = parse_video_mode(value);
    } else if (name == "state") {
        stream.playback = parse_playback(value);
    } else if (name == "bitrate") {
        const auto kbps = leading_figure(value);
        stream.video_kbps = kbps && *kbps >= 0 ? std::optional<uint32_t>(*kbps) : std::nullopt;
    } else if (name == "loss") {
        stream.loss_percent = leading_figure(value);
    } else if (name == "latency") {
        stream.latency_ms = leading_figure(value);
    }
}

}  // namespace

const char* to_string(Playback playback) {
    return playback == Playback::Playing  ? "playing"
           : playback == Playback::Paused ? "paused"
                                          : "standby";
}

std::string VideoMode::to_string() const {
    return fmt::format("{}x{}@{}", width, height, refresh_hz);
}

StreamStatus StreamStatus::from(const castport_stream_report& report) {
    const auto has = [&](uint32_t field) { return (report.fields & field) != 0; };
    StreamStatus status;
    if (has(CASTPORT_REPORT_SINK_NAME) && report.sink_name != nullptr)
        status.sink_name = safe_value(report.sink_name);
    if (has(CASTPORT_REPORT_ENCODER) && report.encoder != nullptr)
        status.encoder = safe_value(report.encoder);
    if (has(CASTPORT_REPORT_MODE))
        status.mode = VideoMode::from(report.mode);
    if (has(CASTPORT_REPORT_PLAYBACK) && report.playback >= CASTPORT_PLAYBACK_PLAYING &&
        report.playback <= CASTPORT_PLAYBACK_STANDBY)
        status.playback = static_cast<Playback>(report.playback);
    if (has(CASTPORT_REPORT_BIT_RATE))
        status.video_kbps = report.video_kbps;
    if (has(CASTPORT_REPORT_LOSS))
        status.loss_percent =
            report.loss_ppm == CASTPORT_REPORT_UNKNOWN ? -1 : report.loss_ppm / 1e4;
    if (has(CASTPORT_REPORT_LATENCY))
        status.latency_ms =
            report.latency_us == CASTPORT_REPORT_UNKNOWN ? -1 : report.latency_us / 1e3;
    if (has(CASTPORT_REPORT_BLANK))
        status.blank = report.blank != 0;
    if (has(CASTPORT_REPORT_SOUND_DEVICE) && report.sound_device != nullptr)
        status.sound_device = safe_value(report.sound_device);
    return status;
}

bool SessionStatus::update(const StreamStatus& report) {
    const StreamStatus before = stream;
    bool reworded = false;
    const auto take = [&](auto& field, const auto& value, const char* name, const auto& words) {
        if (value) {
            field = value;
            reworded |= store_detail(*this, name, words(*value));
        }
    };
    const auto text = [](const std::optional<std::string>& value) {
        return value ? std::optional(safe_value(*value)) : std::nullopt;
    };
    const auto take_figure = [&](auto& field, std::optional<double> value, const char* name,
                                 const char* unit) {
        if (value && *value < 0) {
            field.reset();
            details.erase(name);
        } else if (value) {
            take(field, to_one_decimal(*value), name,
                 [&](double figure) { return fmt::format("{:.1f} {}", figure, unit); });
        }
    };
    take(stream.sink_name, text(report.sink_name), "sink", std::identity());
    take(stream.encoder, text(report.encoder), "encoder", std::identity());
    take(stream.mode, report.mode, "mode", [](VideoMode mode) { return mode.to_string(); });
    take(stream.playback, report.playback, "state", [](Playback p) { return to_string(p); });
    take(stream.video_kbps, report.video_kbps, "bitrate",
         [](uint32_t kbps) { return fmt::format("{} kbit/s", kbps); });
    take_figure(stream.loss_percent, report.loss_percent, "loss", "%");
    take_figure(stream.latency_ms, report.latency_ms, "latency", "ms");
    if (report.blank)
        stream.blank = report.blank;
    if (report.sound_device)
        stream.sound_device = text(report.sound_device);
    return reworded || stream != before;
}

bool SessionStatus::update(const Detail& detail) {
    const std::string name = printable(detail.name.substr(0, kMaxNameBytes));
    const std::string value = safe_value(detail.value);
    if (!store_detail(*this, name, value))
        return false;
    read_figure_from_detail(name, value, stream);
    return true;
}

bool SessionStatus::set_monitor(bool connected, std::vector<castport_mode> connector_modes) {
    const bool was_connected = std::exchange(monitor, connected);
    modes = std::move(connector_modes);
    modes.resize(std::min<size_t>(modes.size(), CASTPORT_MAX_MODES));
    if (connected) {
        waiting_for_monitor = false;
        // The driver's note that the sink has no display is out of date now.
        details.erase("monitor");
    }
    return connected || was_connected;
}

std::vector<Detail> SessionStatus::details_changed_since(const SessionStatus& before) const {
    std::vector<Detail> changed;
    for (const auto& [name, value] : details) {
        const auto old = before.details.find(name);
        if (old == before.details.end() || old->second != value)
            changed.push_back({name, value});
    }
    return changed;
}

}  // namespace castport
