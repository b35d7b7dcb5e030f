// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-agent/notification.h"

#include <glib/gi18n-lib.h>

#include "userspace/programs/castport-agent/log.h"

namespace castport::agent {
namespace {

// The calls do not block, so that a broken notification server cannot hold up the sound.
void call_server(GDBusConnection* bus, const char* method, GVariant* arguments,
                 const char* reply_type, GAsyncReadyCallback done, gpointer data) {
    constexpr const char* kName = "org.freedesktop.Notifications";
    g_dbus_connection_call(bus, kName, "/org/freedesktop/Notifications", kName, method, arguments,
                           G_VARIANT_TYPE(reply_type), G_DBUS_CALL_FLAGS_NONE, -1, nullptr, done,
                           data);
}

GVariant* take_reply(GObject* bus, GAsyncResult* result) {
    g_autoptr(GError) error = nullptr;
    GVariant* reply = g_dbus_connection_call_finish(G_DBUS_CONNECTION(bus), result, &error);
    if (reply == nullptr)
        kLog.warning("cannot show a notification: {}", error->message);
    return reply;
}

void on_shown(GObject* bus, GAsyncResult* result, gpointer /*data*/) {
    g_autoptr(GVariant) reply [[maybe_unused]] = take_reply(bus, result);
}

// The TV's name and its words go into the body, which is markup only for servers that say so. Some
// servers treat the summary as markup too, against the specification.
void on_capabilities(GObject* bus, GAsyncResult* result, gpointer data) {
    g_autofree auto* text = static_cast<char*>(data);
    g_autoptr(GVariant) reply = take_reply(bus, result);
    if (reply == nullptr)
        return;
    g_autofree const char** capabilities = nullptr;
    g_variant_get(reply, "(^a&s)", &capabilities);
    g_autofree char* markup = g_markup_escape_text(text, -1);
    call_server(G_DBUS_CONNECTION(bus), "Notify",
                g_variant_new_parsed("('Castport', @u 0, 'video-display', %s, %s, @as [], "
                                     "{'desktop-entry': <'org.castport.Displays'>}, -1)",
                                     _("The TV was disconnected"),
                                     g_strv_contains(capabilities, "body-markup") ? markup : text),
                "(u)", on_shown, nullptr);
}

}  // namespace

void notify_end(GDBusConnection* session_bus, const std::string& tv, const std::string& reason) {
    call_server(session_bus, "GetCapabilities", nullptr, "(as)", on_capabilities,
                g_strdup((tv + ": " + reason).c_str()));
}

}  // namespace castport::agent
