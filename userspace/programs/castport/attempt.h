// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport/client.h"

namespace castport {

// Calls the daemon's Connect and waits for the result. Meanwhile it shows the steps on
// `progress_fd` and asks for the PIN. After Ctrl-C it waits until the daemon has cleaned up. On
// success, the client's properties describe the new session. `signals` is from
// catch_stop_signals().
Result<> attempt_connection(const Client& client, const std::string& sink, GVariant* options,
                            int signals, int progress_fd);

}  // namespace castport
