// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <functional>

#include "userspace/lib/base/result.h"

namespace castport::daemon {

// Fails with the reason once a caller's session has to end. It is empty if the session may outlive
// the caller's login.
using LoginCheck = std::function<Result<>()>;

// Root and the group castport may always control the daemon. For anybody else polkit decides, and
// the permission lasts as long as their login. Fails with EACCES.
//
// This waits for polkit, so that a caller's later messages cannot overtake the call.
Result<LoginCheck> authorize(GDBusConnection* bus, const char* sender);

}  // namespace castport::daemon
