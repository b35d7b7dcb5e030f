// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <string>

#include "userspace/lib/base/result.h"
#include "userspace/lib/settings/values.h"

namespace castport {

struct CastOptions {
    // Exactly one of `listen` and `sink` is set.
    std::string listen;
    std::string sink;

    settings::Values settings;    // the driver's settings among them have not been checked yet
    uint32_t link_rate_kbps = 0;  // 0 means unknown
    bool verbose = false;
};

// Runs one session in the foreground, and reports its progress on standard output.
Result<> cast(const CastOptions& options);

}  // namespace castport
