// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// What the source's and the sink's sessions have in common.
namespace castport::wfd {

// This library never reads a clock. The caller passes in the time, which may have any origin.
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
    Extension = 255,  // a vendor's request, which has no message number
};
std::string_view to_string(Step step);  // "M3 (capabilities)"

enum class EndCause : uint8_t {
    ClosedByUs,        // after teardown(), whether or not the peer confirmed it
    PeerTeardown,      // the peer ended the session with a normal teardown
    PeerFailure,       // the peer tore down because it cannot play the stream
    ConnectionLost,    // the peer hung up without a teardown
    KeepAliveMissing,  // the peer stopped sending messages
    Timeout,           // the peer was too slow; Ended::step names the step
    NotWifiDisplay,    // the peer speaks another protocol
    ProtocolError,     // a malformed message, or a refusal that cannot be worked around
};

// A session's last event. The caller then sends the remaining output and closes the connection.
struct Ended {
    EndCause cause = EndCause::ClosedByUs;
    std::string message;  // one line of plain ASCII
    std::optional<Step> step;

    bool orderly() const {
        return cause == EndCause::ClosedByUs || cause == EndCause::PeerTeardown;
    }
};

}  // namespace castport::wfd
