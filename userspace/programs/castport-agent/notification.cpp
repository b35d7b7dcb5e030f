// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-agent/notification.h"

#include <glib/gi18n-lib.h>

#include "userspace/programs/castport-agent/log.h"

namespace castport::agent {
namespace {

GVariant* call_notifications(GDBusConnection* bus, const char* method, GVariant* arguments,
                             const char* reply_type) {
    constexpr const char* kName = "org.freedesktop.Notifications";
    g_autoptr(GError) error = nullptr;
    GVariant* reply = g_dbus_connection_call_sync(
        bus, kName, "/org/freedesktop/Notifications", kName, method, arguments,
        G_VARIANT_TYPE(reply_type), G_DBUS_CALL_FLAGS_NONE, -1, nullptr, &error);
    if (reply == nullptr)
        kLog.warning("cannot show a notification: {}", error->message);
    return reply;
}

}  // namespace

// The TV's name and its words go into the body, which is markup only for servers that say so. Some
// servers treat the summary as markup too, against the specification.
void notify_end(GDBusConnection* session_bus, const std::string& tv, const std::string& reason) {
    g_autoptr(GVariant) reply = call_notifications(session_bus, "GetCapabilities", nullptr, "(as)");
    if (reply == nullptr)
        return;
    g_autofree const char** capabilities = nullptr;
    g_variant_get(reply, "(^a&s)", &capabilities);
    const std::string text = tv + ": " + reason;
    g_autofree char* markup = g_markup_escape_text(text.c_str(), -1);
    g_autoptr(GVariant) shown [[maybe_unused]] = call_notifications(
        session_bus, "Notify",
        g_variant_new_parsed("('Castport', @u 0, 'video-display', %s, %s, @as [], "
                             "{'desktop-entry': <'org.castport.Displays'>}, -1)",
                             _("The TV was disconnected"),
                             g_strv_contains(capabilities, "body-markup") ? markup : text.c_str()),
        "(u)");
}

}  // namespace castport::agent
