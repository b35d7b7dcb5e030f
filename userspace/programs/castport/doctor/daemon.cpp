// SPDX-License-Identifier: MIT
#include <gio/gio.h>

#include "userspace/lib/dbus/api.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/configuration.h"
#include "userspace/programs/castport/doctor/machine.h"

namespace castport::doctor {
namespace {

// Calls a method of the bus that lists names, and returns whether the daemon's name is among them.
bool bus_lists_daemon(GDBusConnection* bus, const char* method) {
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        bus, "org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus", method,
        nullptr, G_VARIANT_TYPE("(as)"), G_DBUS_CALL_FLAGS_NONE, -1, nullptr, nullptr);
    if (reply == nullptr)
        return false;
    g_autofree const char** names = nullptr;
    g_variant_get(reply, "(^a&s)", &names);
    return g_strv_contains(names, api::kName) != FALSE;
}

}  // namespace

Configuration read_configuration(const std::string& path) {
    const std::string file = daemon::config_path(path);
    auto config = daemon::load_config(path);
    if (config)
        return {ok(exists(file) ? "the checks follow " + file
                                : "there is no " + file + ", so the defaults hold"),
                std::move(*config)};
    if (config.error().code == EACCES)
        return {needs_root("read " + file + ", so the other checks assume the defaults")};
    return {from_message(Status::Failure, config.error().message,
                         "castportd does not start until that is mended")};
}

Finding check_daemon() {
    g_autoptr(GDBusConnection) bus = g_bus_get_sync(G_BUS_TYPE_SYSTEM, nullptr, nullptr);
    if (bus == nullptr)
        return warning("there is no system bus, so only `castport cast` works",
                       "start D-Bus, then castportd");
    if (bus_lists_daemon(bus, "ListNames"))
        return ok("castportd is running");
    if (bus_lists_daemon(bus, "ListActivatableNames"))
        return ok("castportd starts when it is needed");
    return warning("castportd is not running, so only `castport cast` works",
                   "run `sudo systemctl enable --now castportd`");
}

}  // namespace castport::doctor
