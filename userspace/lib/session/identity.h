// SPDX-License-Identifier: MIT
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport {

// The user and groups that a host runs as.
struct Identity {
    uid_t user = 0;
    gid_t group = 0;
    std::vector<gid_t> groups;  // render, video, audio

    // Switches to this user permanently and drops all capabilities. Call it before any thread
    // starts.
    Result<> assume() const;
};

// Drops all capabilities, and the means of getting them back. Call it before any thread starts.
Result<> drop_capabilities();

}  // namespace castport
