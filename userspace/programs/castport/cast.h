// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "userspace/lib/base/result.h"

namespace castport {

struct CastOptions {
    // One of these two.
    std::string listen;
    std::string sink;

    std::string way;  // to the sink; empty for either
    std::string interface;
    std::optional<uint16_t> rtsp_port;
    bool pin = false;
    std::string source = "kms";
    std::string device;  // the control node; empty for the first
    std::string driver;
    std::string trace;
    std::string transcript;
    std::map<std::string, std::string> settings;  // for the driver
    uint32_t link_rate_kbps = 0;                  // 0 means unknown
    bool verbose = false;
};

// Runs one session in the foreground, and tells of its progress on standard output.
Result<> cast(const CastOptions& options);

}  // namespace castport
