// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/fd.h"

namespace castport {

// Gives a descriptor that is readable on SIGINT or SIGTERM, and ignores SIGPIPE. Call it before
// starting any thread, because threads inherit the signal mask.
Result<Fd> catch_stop_signals();

// Consumes the signal that made the descriptor readable.
void acknowledge_signal(int fd);

}  // namespace castport
