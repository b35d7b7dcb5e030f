// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/session/config.h"

namespace castport::daemon {

// The configured options, for a host that runs as the configured user. Only root can change user:
// anybody else's hosts stay their own.
Result<HostOptions> unprivileged_host(const Config& config);

}  // namespace castport::daemon
