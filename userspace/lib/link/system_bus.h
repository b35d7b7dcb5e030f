// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

namespace castport::link {

// Opens a private connection, so that services see us leave when it is closed. Returns null if
// there is no system bus.
inline GDBusConnection* open_system_bus() {
    g_autofree char* address = g_dbus_address_get_for_bus_sync(G_BUS_TYPE_SYSTEM, nullptr, nullptr);
    constexpr auto kFlags =
        static_cast<GDBusConnectionFlags>(G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                          G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION);
    return address != nullptr
               ? g_dbus_connection_new_for_address_sync(address, kFlags, nullptr, nullptr, nullptr)
               : nullptr;
}

}  // namespace castport::link
