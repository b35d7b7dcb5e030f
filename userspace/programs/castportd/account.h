// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/session/config.h"

namespace castport::daemon {

// The host's options, with the configured user and groups filled in. Only root can switch user, so
// a daemon that is not root runs its hosts as its own user.
Result<HostOptions> unprivileged_host(const Config& config);

}  // namespace castport::daemon
