// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/session/launcher.h"

namespace castport {

// The host's options, with this user and these groups filled in. Only root can switch user, so
// another owner runs its hosts as its own user. Gives ENOENT if there is no such user.
Result<HostOptions> unprivileged_host(HostOptions host, const std::string& user_name,
                                      const std::vector<std::string>& groups);

}  // namespace castport
