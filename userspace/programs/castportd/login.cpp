// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/login.h"

#include <cstring>

namespace castport::daemon {
namespace {

constexpr const char* kLogind = "org.freedesktop.login1";
constexpr const char* kSession = "org.freedesktop.login1.Session";

// Calls a method of logind's manager that returns an object. Returns an empty string on failure.
std::string look_up(GDBusConnection* bus, const char* method, uint32_t argument) {
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        bus, kLogind, "/org/freedesktop/login1", "org.freedesktop.login1.Manager", method,
        g_variant_new("(u)", argument), G_VARIANT_TYPE("(o)"), G_DBUS_CALL_FLAGS_NO_AUTO_START, -1,
        nullptr, nullptr);
    const char* path = "";
    if (reply != nullptr)
        g_variant_get(reply, "(&o)", &path);
    return path;
}

// The object's properties, as a new a{sv}, or null.
GVariant* read_all(GDBusConnection* bus, const std::string& path, const char* interface,
                   GError** error = nullptr) {
    if (path.empty())
        return nullptr;
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        bus, kLogind, path.c_str(), "org.freedesktop.DBus.Properties", "GetAll",
        g_variant_new("(s)", interface), G_VARIANT_TYPE("(a{sv})"), G_DBUS_CALL_FLAGS_NO_AUTO_START,
        -1, nullptr, error);
    return reply != nullptr ? g_variant_get_child_value(reply, 0) : nullptr;
}

// The object that a property names, or an empty string.
std::string path_in(GVariant* properties, const char* name) {
    const char* id = "";
    const char* path = "";
    return properties != nullptr && g_variant_lookup(properties, name, "(&s&o)", &id, &path) &&
                   *id != '\0'
               ? path
               : "";
}

bool has_text(GVariant* properties, const char* name, const char* wanted) {
    const char* text = "";
    return properties != nullptr && g_variant_lookup(properties, name, "&s", &text) &&
           std::strcmp(text, wanted) == 0;
}

}  // namespace

std::optional<Login> Login::find(GDBusConnection* bus, uint32_t user, uint32_t process) {
    std::string path = process != 0 ? look_up(bus, "GetSessionByPID", process) : "";
    // Since systemd 256, the user's service manager has a session of its own, which outlasts a
    // login.
    if (g_autoptr(GVariant) session = read_all(bus, path, kSession);
        session == nullptr || has_text(session, "Class", "manager")) {
        g_autoptr(GVariant) account =
            read_all(bus, look_up(bus, "GetUser", user), "org.freedesktop.login1.User");
        path = path_in(account, "Display");
    }
    return path.empty() ? std::nullopt : std::optional(Login(bus, user, path));
}

Result<> Login::check() const {
    g_autoptr(GError) error = nullptr;
    g_autoptr(GVariant) session = read_all(bus_, path_, kSession, &error);
    // Any other error may only mean that logind is restarting.
    if (g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_UNKNOWN_OBJECT) ||
        has_text(session, "State", "closing"))
        return fail("the user who connected the TV has logged out");
    if (!has_text(session, "State", "online"))
        return {};

    g_autoptr(GVariant) seat =
        read_all(bus_, path_in(session, "Seat"), "org.freedesktop.login1.Seat");
    g_autoptr(GVariant) active = read_all(bus_, path_in(seat, "ActiveSession"), kSession);
    guint32 active_user = user_;
    if (has_text(active, "Class", "user"))
        g_variant_lookup(active, "User", "(uo)", &active_user, nullptr);
    return active_user == user_ ? Result<>() : fail("another user has taken over the screen");
}

}  // namespace castport::daemon
