// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/base/fd.h"

namespace castport {

// Readable on SIGINT or SIGTERM; SIGPIPE is ignored. Threads inherit the signal mask, so this comes
// before any of them.
Result<Fd> catch_stop_signals();

// Takes the signal that made it readable.
void acknowledge_signal(int fd);

}  // namespace castport
