// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "kernel/uapi/castport.h"

namespace castport::trace {

enum class EventType : uint8_t {
    // About a frame or a part of one.
    FrameStart,
    ColorConvertComplete,
    EncodeComplete,
    FrameDropped,
    ChunkSent,
    DriverDefined1,
    DriverDefined2,
    Repeat,
    // About the session.
    IframeRequest,
    MonitorArrive,
    MonitorDepart,
    State,
    Status,
    Hotplug,
    MessageSent,
    MessageDone,
    ChunkReset,
    // The log overflowed, so rows are missing here.
    RowsLost,
    // Windows found a driver's report to be wrong. We never write this.
    ReportViolation,
};

// In the order of EventType.
constexpr std::array<std::string_view, 19> kEventNames{
    "FRAME_START",      "COLOR_CONVERT_COMPLETE",
    "ENCODE_COMPLETE",  "FRAME_DROPPED",
    "CHUNK_SENT",       "DRIVER_DEFINED_1",
    "DRIVER_DEFINED_2", "REPEAT",
    "IFRAME_RQ",        "MONITOR_ARRIVE",
    "MONITOR_DEPART",   "STATE",
    "STATUS",           "HOTPLUG",
    "MESSAGE_SENT",     "MESSAGE_DONE",
    "CHUNK_RESET",      "ROWS_LOST",
    "REPORT_VIOLATION",
};

constexpr std::string_view name_of(EventType event) {
    return kEventNames.at(static_cast<size_t>(event));
}

constexpr bool is_about_a_frame(EventType event) {
    return event <= EventType::Repeat;
}

// The Windows name of a CASTPORT_STATUS_*, without its prefix.
std::string status_name(uint32_t status);

constexpr std::string_view kHeader =
    "time_us,event,frame,part,processing_us,rate_kbps,size_bytes,detail\n";

struct Row {
    uint64_t time_us = 0;  // on CLOCK_MONOTONIC
    EventType event = EventType::FrameStart;
    uint64_t frame = 0;
    uint32_t part = 0;
    uint32_t processing_us = 0;
    uint32_t rate_kbps = 0;
    uint32_t size_bytes = 0;
    std::string detail;  // needs no quoting

    // Returns nothing for a record type that a newer kernel has added.
    static std::optional<Row> from(const castport_log_record& record);
    // One line. The columns about frames are empty for other events.
    std::string to_csv() const;
};

}  // namespace castport::trace
