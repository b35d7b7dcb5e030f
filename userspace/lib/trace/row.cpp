// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/row.h"

#include <fmt/format.h>

namespace castport::trace {
namespace {

std::string pick(uint32_t code, std::initializer_list<std::string_view> names, uint32_t first = 0) {
    const uint32_t index = code - first;
    return index < names.size() ? std::string(names.begin()[index]) : std::to_string(code);
}

std::string message_name(uint32_t type) {
    return pick(type, {"POWER", "MODE", "PRIVATE"}, CASTPORT_MESSAGE_POWER);
}

struct Kind {
    uint32_t statistic;
    std::optional<uint32_t> subtype;  // the chunk's type, or the protocol event
    EventType event;
};

constexpr auto kKinds = std::to_array<Kind>({
    {CASTPORT_STAT_CHUNK, CASTPORT_CHUNK_FRAME_START, EventType::FrameStart},
    {CASTPORT_STAT_CHUNK, CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE, EventType::ColorConvertComplete},
    {CASTPORT_STAT_CHUNK, CASTPORT_CHUNK_ENCODE_COMPLETE, EventType::EncodeComplete},
    {CASTPORT_STAT_CHUNK, CASTPORT_CHUNK_FRAME_DROPPED, EventType::FrameDropped},
    {CASTPORT_STAT_CHUNK, CASTPORT_CHUNK_DRIVER_DEFINED_1, EventType::DriverDefined1},
    {CASTPORT_STAT_CHUNK, CASTPORT_CHUNK_DRIVER_DEFINED_2, EventType::DriverDefined2},
    {CASTPORT_STAT_CHUNK_SENT, {}, EventType::ChunkSent},
    {CASTPORT_STAT_REPEAT, {}, EventType::Repeat},
    {CASTPORT_STAT_EVENT, CASTPORT_EVENT_IFRAME_REQUEST, EventType::IframeRequest},
    {CASTPORT_STAT_EVENT, CASTPORT_EVENT_MONITOR_ARRIVE, EventType::MonitorArrive},
    {CASTPORT_STAT_EVENT, CASTPORT_EVENT_MONITOR_DEPART, EventType::MonitorDepart},
    {CASTPORT_STAT_STATE, {}, EventType::State},
    {CASTPORT_STAT_STATUS, {}, EventType::Status},
    {CASTPORT_STAT_HOTPLUG, {}, EventType::Hotplug},
    {CASTPORT_STAT_MESSAGE_SENT, {}, EventType::MessageSent},
    {CASTPORT_STAT_MESSAGE_DONE, {}, EventType::MessageDone},
    {CASTPORT_STAT_CHUNK_RESET, {}, EventType::ChunkReset},
});

std::string detail_of(const castport_statistic& s) {
    switch (s.type) {
    case CASTPORT_STAT_STATE:
        return pick(s.code, {"STOPPED", "START_PENDING", "STARTED", "STOP_PENDING"});
    case CASTPORT_STAT_STATUS:
        return fmt::format("{} diagnostic={}", status_name(s.code), s.value);
    case CASTPORT_STAT_HOTPLUG:
        return fmt::format("{} type={}", s.code != 0 ? "connected" : "disconnected", s.value);
    case CASTPORT_STAT_MESSAGE_SENT:
        return fmt::format("{} size={}", message_name(s.code), s.value);
    case CASTPORT_STAT_MESSAGE_DONE:
        return fmt::format("{} status={}", message_name(s.code), s.value);
    case CASTPORT_STAT_CHUNK_RESET:
        return fmt::format("lost={} status={}", s.code, s.value);
    default:
        return {};
    }
}

}  // namespace

std::string status_name(uint32_t status) {
    return pick(status, {"CRITICAL_ERROR", "MISSING_KEEPALIVE", "SINK_DISCONNECT_REQUEST",
                         "INSUFFICIENT_BANDWIDTH", "SINK_FAILED_STANDARD_MODE_CHANGE",
                         "COMPANION_DRIVER_DISCONNECT"});
}

std::optional<Row> Row::from(const castport_log_record& record) {
    const castport_statistic& s = record.statistic;
    const uint32_t subtype = s.type == CASTPORT_STAT_CHUNK ? s.chunk.type : s.code;
    for (const Kind& kind : kKinds) {
        if (kind.statistic == s.type && kind.subtype.value_or(subtype) == subtype)
            return Row{.time_us = record.time_ns / 1000,
                       .event = kind.event,
                       .frame = CASTPORT_CHUNK_FRAME(s.chunk.id),
                       .part = CASTPORT_CHUNK_PART(s.chunk.id),
                       .processing_us = s.chunk.processing_us,
                       .rate_kbps = s.chunk.rate_kbps,
                       .size_bytes = s.chunk.size_bytes,
                       .detail = detail_of(s)};
    }
    return std::nullopt;
}

std::string Row::to_csv() const {
    if (!is_about_a_frame(event))
        return fmt::format("{},{},,,,,,{}\n", time_us, name_of(event), detail);
    return fmt::format("{},{},{},{},{},{},{},{}\n", time_us, name_of(event), frame, part,
                       processing_us, rate_kbps, size_bytes, detail);
}

}  // namespace castport::trace
