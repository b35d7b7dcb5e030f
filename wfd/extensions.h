// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "wfd/cursor.h"
#include "wfd/parameters.h"

// Microsoft's and Samsung's extensions to Wi-Fi Display.
namespace castport::wfd {

namespace parameter {
constexpr std::string_view kDiagnostics = "microsoft_diagnostics_capability";
constexpr std::string_view kFormatChange = "microsoft_format_change_capability";
constexpr std::string_view kLatencyMode = "microsoft_latency_management_capability";
constexpr std::string_view kMaxBitrate = "microsoft_max_bitrate";
constexpr std::string_view kRtcp = "microsoft_rtcp_capability";
constexpr std::string_view kTeardownReason = "microsoft_teardown_reason";
constexpr std::string_view kSamsungLowLatency = "wfd_sec_low_latency_mode";
constexpr std::string_view kSamsungViewMode = "wfd_sec_view_mode";
}  // namespace parameter

// Microsoft's limits on the time from a picture's last packet to its display: 50, 100 and 500 ms.
enum class LatencyMode : uint8_t { Low, Normal, High };

struct Extensions {
    bool diagnostics = false;
    bool format_change = false;  // a new SPS, PPS and IDR picture change the format, without M4
    bool latency_mode = false;
    std::optional<bool> rtcp;  // empty if not stated
    std::optional<uint32_t> max_video_kbps;
    std::optional<cursor::Capability> cursor;
    bool samsung_low_latency = false;
    bool samsung_split_screen = false;

    static Extensions from(const Parameters& reply);
    static void ask_for(Parameters& names);

    // Whether RTP's marker bit must be set at the end of each picture. Sinks with any of
    // Microsoft's extensions require that. Other sinks read the bit as a jump in time.
    bool marks_frames() const {
        return diagnostics || format_change || latency_mode || rtcp.value_or(false) ||
               max_video_kbps;
    }
    // The parameters to set once the stream is playing. The list may be empty.
    Parameters requests(std::optional<LatencyMode> latency) const;
};

struct TeardownReason {
    std::string text;      // one line of plain ASCII
    bool failure = false;  // the sink could not play the stream
};
// Reads the reason from the body of M8. Returns nothing if the body has none.
std::optional<TeardownReason> teardown_reason(std::string_view body);

}  // namespace castport::wfd
