// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/report.h"

#include <fmt/format.h>

#include <cmath>

namespace castport::sink {
namespace {

Json rounded(double value) {
    const double hundredths = std::round(value * 100);
    return std::fmod(hundredths, 100) == 0 ? Json(std::llround(value)) : Json(hundredths / 100);
}

template <typename T>
Json or_null(const std::optional<T>& value) {
    return value ? Json(*value) : Json();
}

Json figures(const Distribution& spread) {
    if (spread.count() == 0)
        return {};
    return {{"min", rounded(spread.min())},
            {"median", rounded(spread.percentile(50))},
            {"p99", rounded(spread.percentile(99))},
            {"max", rounded(spread.max())}};
}

Json per_second(double amount, const Intervals& events) {
    const double span = events.first ? milliseconds(*events.first, *events.last) : 0;
    return span > 0 ? rounded(amount * 1000 / span) : Json();
}

uint64_t total(const Intervals& events) {
    return events.first ? events.count() + 1 : 0;
}

const char* name_of_stream(uint8_t type) {
    switch (type) {
    case 0x0f:
        return "AAC";
    case 0x1b:
        return "H.264";
    case 0x24:
        return "H.265";
    case 0x81:
        return "AC-3";
    case 0x83:
        return "LPCM";
    default:
        return "unknown";
    }
}

Json timers(const Survey& survey) {
    const auto since_start = [&](const std::optional<wfd::Time>& time) {
        return time ? rounded(milliseconds(survey.start, *time)) : Json();
    };
    Json json;
    for (const std::string step : {"m1", "m2", "m3", "m4", "m5", "m6", "m7", "m16"}) {
        const auto found = survey.rtsp.steps.find(step);
        json[step + "_ms"] = found != survey.rtsp.steps.end() ? since_start(found->second) : Json();
    }
    json["first_packet_ms"] = since_start(survey.stream.packets.first);
    json["first_picture_ms"] = since_start(survey.stream.pictures.first);
    json["session_timeout_s"] = or_null(survey.rtsp.timeout_s);
    json["keep_alive_interval_ms"] = figures(survey.rtsp.keep_alives);
    return json;
}

Json layout(const Survey& survey) {
    const StreamSurvey& stream = survey.stream;
    Json streams = Json::array();
    for (const auto& [pid, type] : stream.stream_types)
        streams.push_back({{"pid", pid}, {"type", type}, {"codec", name_of_stream(type)}});
    return {{"rtp_packets", total(stream.packets)},
            {"lost_packets", survey.lost_packets},
            {"marked_packets", stream.markers},
            {"ts_packets_per_rtp_packet", figures(stream.transport_packets)},
            {"null_packets", stream.null_packets},
            {"rate_kbps", per_second(static_cast<double>(stream.bytes) * 8 / 1000, stream.packets)},
            {"pmt_pid", or_null(stream.pmt_pid)},
            {"pcr_pid", or_null(stream.pcr_pid)},
            {"streams", streams},
            {"pat_interval_ms", figures(stream.pats)},
            {"pcr_interval_ms", figures(stream.pcrs)}};
}

Json video(const StreamSurvey& stream) {
    const auto& sps = stream.profile_and_level;
    return {{"profile_idc", sps ? Json(sps->first) : Json()},
            {"level_idc", sps ? Json(sps->second) : Json()},
            {"pictures", total(stream.pictures)},
            {"pictures_per_second",
             per_second(static_cast<double>(stream.pictures.count()), stream.pictures)},
            {"pictures_with_pes_length", stream.pictures_with_length},
            {"idr_pictures", total(stream.idr_pictures)},
            {"idr_interval_ms", figures(stream.idr_pictures)},
            {"slices_per_picture", figures(stream.slices)},
            {"picture_bytes", figures(stream.picture_bytes)}};
}

Json describe(const Survey& survey) {
    const RtspSurvey& rtsp = survey.rtsp;
    Json transcript = Json::array();
    for (const auto& entry : rtsp.transcript)
        transcript.push_back({{"time_ms", rounded(milliseconds(survey.start, entry.time))},
                              {"from", entry.from_source ? "source" : "sink"},
                              {"text", entry.text}});
    return {{"session",
             {{"source", survey.source},
              {"software", rtsp.software.empty() ? Json() : Json(rtsp.software)},
              {"formats", survey.formats},
              {"end", survey.end},
              {"transcript_is_whole",
               !rtsp.has_gap && rtsp.transcript_bytes <= RtspSurvey::kMaxTranscriptBytes}}},
            {"timers", timers(survey)},
            {"stream", layout(survey)},
            {"video", video(survey.stream)},
            {"cursor",
             {{"packets", survey.cursor.packets},
              {"bad_packets", survey.cursor.bad_packets},
              {"positions", survey.cursor.positions},
              {"shapes", survey.cursor.shapes},
              {"hides", survey.cursor.hides}}},
            {"delays",
             {{"pts_lead_ms", figures(survey.stream.pts_lead_ms)},
              {"first_to_last_packet_ms", figures(survey.stream.transfer_ms)},
              {"picture_interval_ms", figures(survey.stream.pictures)},
              {"idr_answer_ms", figures(survey.idr_answer_ms)}}},
            {"transcript", transcript}};
}

}  // namespace

std::string as_text(const Json& value) {
    if (value.is_string())
        return value.get<std::string>();
    if (value.empty())
        return "none";
    if (!value.is_structured())
        return value.dump();
    std::string text;
    for (const auto& item : value.items()) {
        if (!text.empty())
            text += value.is_array() ? " | " : ", ";
        if (value.is_object())
            text += item.key() + " ";
        text += as_text(item.value());
    }
    return text;
}

std::string to_json(const Survey& survey) {
    return describe(survey).dump(2) + "\n";
}

std::string to_text(const Survey& survey) {
    const Json report = describe(survey);
    std::string text;
    for (const auto& section : report.items()) {
        text += section.key() + "\n";
        for (const auto& item : section.value().items()) {
            const Json& value = item.value();
            if (section.value().is_array())
                text += fmt::format("# {} ms, from the {}\n{}\n", as_text(value["time_ms"]),
                                    as_text(value["from"]), as_text(value["text"]));
            else
                text += fmt::format("  {:<28}{}\n", item.key(), as_text(value));
        }
    }
    return text;
}

}  // namespace castport::sink
