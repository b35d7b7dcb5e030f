// SPDX-License-Identifier: MIT
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport {

// Whom a host runs as.
struct Identity {
    uid_t user = 0;
    gid_t group = 0;
    std::vector<gid_t> groups;  // render, video, audio

    std::vector<std::string> to_texts() const;
    static Result<Identity> from_texts(const std::vector<std::string>& texts);

    // Makes this process the user's for good, with no capabilities. It must have one thread.
    Result<> assume() const;
};

}  // namespace castport
