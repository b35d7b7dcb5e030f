// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <string>

namespace castport::agent {

// Tells the user, through the desktop's notifications, that the TV's session has ended.
void notify_end(GDBusConnection* session_bus, const std::string& tv, const std::string& reason);

}  // namespace castport::agent
