// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/windows_events.h"

#include <fmt/format.h>

#include <algorithm>

#include "userspace/lib/trace/csv.h"

namespace castport::trace {
namespace {

using namespace std::string_view_literals;

enum Id : uint32_t {
    kChildStatus = 272,
    kInterrupt = 1018,
    kSessionStatus = 1030,
    kEncodeComplete = 1035,
    kChunkSent = 1036,
    kProtocolEvent = 1037,
    kChunkInfo = 1040,
    kViolation = 1054,
};

constexpr std::array kChildFields{"FunctionalDeviceObject"sv, "ChildUid"sv, "Type"sv, "Connected"sv,
                                  "MiracastMonitorType"sv};
constexpr std::array kInterruptFields{"MiracastLuid"sv, "VidPnTargetId"sv, "ChunkType"sv,
                                      "FrameNumber"sv,  "PartNumber"sv,    "ProcessingTime"sv,
                                      "EncodeRate"sv};
constexpr std::array kStatusFields{"MiracastLuid"sv, "MiracastSessionStatus"sv, "Status"sv};
constexpr std::array kChunkFields{"MiracastLuid"sv, "ChunkType"sv,      "FrameNumber"sv,
                                  "PartNumber"sv,   "ProcessingTime"sv, "EncodeRate"sv};
constexpr std::array kSentFields{"MiracastLuid"sv, "FrameNumber"sv, "PartNumber"sv};
constexpr std::array kProtocolFields{"MiracastLuid"sv, "ProtocolEvent"sv};
constexpr std::array kViolationFields{"MiracastLuid"sv, "FrameNumber"sv, "PartNumber"sv,
                                      "ViolationType"sv};

// Event 1033 is left out, because it repeats a chunk that 1018 has reported.
constexpr auto kWindowsEvents = std::to_array<WindowsEvent>({
    {kChildStatus, "DxgkCbIndicateChildStatus", kChildFields},
    {kInterrupt, "MiracastInterrupt", kInterruptFields},
    {kSessionStatus, "MiracastUmdDriverCbReportSessionStatus", kStatusFields},
    {kEncodeComplete, "MiracastUmdReportEncodeComplete", kChunkFields},
    {kChunkSent, "MiracastUmdReportChunkSent", kSentFields},
    {kProtocolEvent, "MiracastUmdReportProtocolEvent", kProtocolFields},
    {kChunkInfo, "DxgkMiracastCbReportChunkInfo", kChunkFields},
    {kViolation, "MiracastChunkReportViolation", kViolationFields},
});

// The port uses Windows' numbers.
std::optional<EventType> numbered(uint32_t statistic, std::string_view text) {
    const auto number = parse_number(text, UINT32_MAX);
    if (!number)
        return std::nullopt;
    castport_log_record record{};
    record.statistic.type = statistic;
    record.statistic.code = record.statistic.chunk.type = static_cast<uint32_t>(*number);
    const auto row = Row::from(record);
    return row ? std::optional(row->event) : std::nullopt;
}

// Reads the fields of one event, and keeps the first error.
struct FieldReader {
    uint32_t number(std::string_view name) {
        const std::string_view text = fields(name);
        const auto value = parse_number(text, UINT32_MAX);
        if (!value && !error)
            error = text.empty()
                        ? fmt::format("{} has no {}", event.name, name)
                        : fmt::format("{} {} {}", name, quote(text), value.error().message);
        return static_cast<uint32_t>(value.value_or(0));
    }

    std::string_view word(std::string_view name) {
        if (fields(name).empty())
            number(name);
        return fields(name);
    }

    const WindowsEvent& event;
    const Fields& fields;
    std::optional<std::string> error;
};

std::optional<Row> read_fields(FieldReader& read) {
    switch (read.event.id) {
    case kChildStatus: {
        if (read.word("Type") != "3" && canonical(read.word("Type")) != "STATUSMIRACASTCONNECTION")
            return std::nullopt;
        const std::string connected = canonical(read.word("Connected"));
        return Row{
            .event = EventType::Hotplug,
            .detail = connected == "0" || connected == "FALSE" ? "disconnected" : "connected"};
    }
    case kSessionStatus:
        return Row{.event = EventType::Status,
                   .detail = fmt::format("{} diagnostic={}",
                                         status_name(read.number("MiracastSessionStatus")),
                                         read.number("Status"))};
    case kChunkSent:
        return Row{.event = EventType::ChunkSent,
                   .frame = read.number("FrameNumber"),
                   .part = read.number("PartNumber")};
    case kProtocolEvent: {
        const std::string_view text = read.word("ProtocolEvent");
        const auto event = parse_number(text, UINT32_MAX) ? numbered(CASTPORT_STAT_EVENT, text)
                                                          : event_named(text);
        return event ? std::optional(Row{.event = *event}) : std::nullopt;
    }
    case kViolation:
        return Row{.event = EventType::ReportViolation,
                   .detail = fmt::format("frame={} part={} type={}", read.number("FrameNumber"),
                                         read.number("PartNumber"), read.number("ViolationType"))};
    default: {
        const auto event = event_named(read.word("ChunkType"));
        if (!event)
            return std::nullopt;
        return Row{.event = *event,
                   .frame = read.number("FrameNumber"),
                   .part = read.number("PartNumber"),
                   .processing_us = read.number("ProcessingTime"),
                   .rate_kbps = read.number("EncodeRate")};
    }
    }
}

}  // namespace

const WindowsEvent* find_windows_event(std::string_view id_or_name) {
    // Viewers put the provider before the name, with a slash between.
    id_or_name.remove_prefix(id_or_name.rfind('/') + 1);
    const uint64_t id = parse_number(id_or_name, UINT32_MAX).value_or(0);
    const auto* found = std::ranges::find_if(kWindowsEvents, [&](const WindowsEvent& event) {
        return event.id == id || event.name == id_or_name;
    });
    return found != kWindowsEvents.end() ? found : nullptr;
}

Result<std::optional<Row>> to_row(const WindowsEvent& event, const Fields& fields) {
    FieldReader reader{event, fields};
    auto row = read_fields(reader);
    if (reader.error)
        return fail(*reader.error);
    return row;
}

std::optional<EventType> event_named(std::string_view text) {
    const auto* found = std::ranges::find(kEventNames, text);
    if (found == kEventNames.end()) {
        const std::string spelling = canonical(text);
        std::string_view name = spelling;
        for (const auto prefix :
             {"DXGK"sv, "MIRACAST"sv, "CHUNKTYPE"sv, "STATISTICTYPE"sv, "PROTOCOLEVENT"sv})
            skip(name, prefix);
        if (name.starts_with("ENCODEDRIVERDEFINED"))
            skip(name, "ENCODE");
        static const auto kSpellings = [] {
            std::array<std::string, kEventNames.size()> spellings;
            std::ranges::transform(kEventNames, spellings.begin(), canonical);
            return spellings;
        }();
        found = kEventNames.begin() + (std::ranges::find(kSpellings, name) - kSpellings.begin());
    }
    if (found == kEventNames.end())
        return numbered(CASTPORT_STAT_CHUNK, text);
    return static_cast<EventType>(found - kEventNames.begin());
}

}  // namespace castport::trace
