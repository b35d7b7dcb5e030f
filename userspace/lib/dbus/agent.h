// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include "userspace/lib/dbus/api.h"

namespace castport::api {

// Starts castport-agent, if this user has a session bus. The agent starts at login, but Castport
// may have been installed since. Does not wait for the agent.
inline void start_agent() {
    // Without an address, GLib would launch a bus.
    g_autofree char* socket = g_build_filename(g_get_user_runtime_dir(), "bus", nullptr);
    if (g_getenv("DBUS_SESSION_BUS_ADDRESS") == nullptr && !g_file_test(socket, G_FILE_TEST_EXISTS))
        return;
    g_autoptr(GDBusConnection) bus = g_bus_get_sync(G_BUS_TYPE_SESSION, nullptr, nullptr);
    if (bus == nullptr)
        return;
    g_dbus_connection_call(bus, kAgentName, "/", "org.freedesktop.DBus.Peer", "Ping", nullptr,
                           nullptr, G_DBUS_CALL_FLAGS_NONE, -1, nullptr, nullptr, nullptr);
    g_dbus_connection_flush_sync(bus, nullptr, nullptr);
}

}  // namespace castport::api
