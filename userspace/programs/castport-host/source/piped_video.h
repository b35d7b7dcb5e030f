// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-host/source/source.h"

namespace castport {

// A user's pipeline, which plays in real time from the first next(). A single picture stays up.
Result<std::unique_ptr<Source>> open_piped_video(const std::string& description, int cancel_fd);

}  // namespace castport
