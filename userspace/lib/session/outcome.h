// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <string>
#include <utility>

#include "kernel/uapi/castport.h"

namespace castport {

// Once a session is ending, the time that the host has for each phase (SESSION9).
constexpr std::chrono::seconds kPhaseLimit{3};

// The stages of a host's life. A host only moves forward, and may skip stages.
enum class Phase : uint8_t {
    Creating,
    Ready,  // waiting for the link
    Starting,
    Started,
    Stopping,
    Destroying,
    Closing,  // the driver is gone; the source, the trace and the port follow
    Finished,
};

inline const char* to_string(Phase phase) {
    constexpr std::array kNames{"creating", "ready",      "starting", "started",
                                "stopping", "destroying", "closing",  "finished"};
    return kNames.at(static_cast<size_t>(phase));
}

// Why a session ended.
struct Outcome {
    enum class Cause : uint8_t {
        Stopped,      // by the owner, or by SIGTERM
        SourceEnded,  // the video is over
        Departure,    // the sink's monitor was unplugged
        Status,       // see `status`
    };

    Cause cause = Cause::Stopped;
    uint32_t status = CASTPORT_STATUS_CRITICAL_ERROR;  // has a meaning with Cause::Status only
    std::string message;                               // one line
    bool link_lost = false;  // the sink is out of reach, so connecting again may help

    static Outcome failure(std::string message) {
        return {Cause::Status, CASTPORT_STATUS_CRITICAL_ERROR, std::move(message)};
    }
    bool orderly() const {
        return cause != Cause::Status || status == CASTPORT_STATUS_SINK_DISCONNECT_REQUEST;
    }
};

}  // namespace castport
