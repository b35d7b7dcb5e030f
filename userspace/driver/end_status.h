// SPDX-License-Identifier: MIT
#pragma once

#include <castport.h>

#include "userspace/lib/base/result.h"

// Translates the Error that ends a session into the status that the host expects.
namespace castport::driver {

// The values of Error::code that have a status of their own. Any other is a critical error.
constexpr int kSinkDisconnected = ENOLINK;
constexpr int kKeepAliveMissing = ETIME;
constexpr int kLinkTooSlow = ENOBUFS;
constexpr int kModeRefused = EBADE;

struct EndStatus {
    uint32_t status;  // CASTPORT_STATUS_*
    int diagnostic;   // a negative errno for the trace, or 0
};

inline EndStatus end_status_of(const Error& error) {
    switch (error.code) {
    case kSinkDisconnected:
        return {CASTPORT_STATUS_SINK_DISCONNECT_REQUEST, 0};
    case kKeepAliveMissing:
        return {CASTPORT_STATUS_MISSING_KEEPALIVE, -ETIMEDOUT};
    case kLinkTooSlow:
        return {CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH, -ENOBUFS};
    case kModeRefused:
        return {CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE, -EPROTO};
    default:
        return {CASTPORT_STATUS_CRITICAL_ERROR, -error.code};
    }
}

}  // namespace castport::driver
