// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// What the source's and the sink's sessions have in common.
namespace castport::wfd {

// The library reads no clock. The owner passes the time in, from any origin.
using Time = std::chrono::steady_clock::time_point;
using Duration = std::chrono::milliseconds;

constexpr std::string_view kOptionTag = "org.wfa.wfd1.0";
constexpr std::string_view kControlUri = "rtsp://localhost/wfd1.0";

// Wi-Fi Display's exchanges. The values are its message numbers.
enum class Step : uint8_t {
    SourceOptions = 1,
    SinkOptions = 2,
    Capabilities = 3,
    Format = 4,
    Trigger = 5,
    Setup = 6,
    Play = 7,
    Teardown = 8,
    Pause = 9,
    Connector = 11,
    Standby = 12,
    IdrRequest = 13,
    KeepAlive = 16,
    Extension = 255,  // a vendor's, with no number
};
std::string_view to_string(Step step);  // "M3 (capabilities)"

enum class EndCause : uint8_t {
    ClosedByUs,        // after teardown(), whether or not the peer played its part
    PeerTeardown,      // the peer ended the session in order
    PeerFailure,       // likewise, but because it cannot play the stream
    ConnectionLost,    // the peer hung up without a teardown
    KeepAliveMissing,  // the peer fell silent
    Timeout,           // in `step`
    NotWifiDisplay,    // the peer speaks something else
    ProtocolError,     // a malformed message, or a refusal that leaves no way on
};

// A session's last event. The owner sends the remaining output and closes the connection.
struct Ended {
    EndCause cause = EndCause::ClosedByUs;
    std::string message;  // one line of plain ASCII
    std::optional<Step> step;

    bool orderly() const {
        return cause == EndCause::ClosedByUs || cause == EndCause::PeerTeardown;
    }
};

}  // namespace castport::wfd
