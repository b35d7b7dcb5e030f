// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport/client.h"

namespace castport {

// Calls the daemon's Connect, with floating `arguments`, and sees it through: shows its steps on
// `progress_fd`, asks for the PIN, and on Ctrl-C waits until the daemon has cleaned up.
Result<Variant> attempt_connection(GVariant* arguments, int progress_fd);

}  // namespace castport
