// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-displays/daemon.h"

#include <glib/gi18n-lib.h>

#include <memory>

#include "userspace/lib/dbus/api.h"

namespace castport::displays {
namespace {

Error daemon_is_missing() {
    // Translators: the part after the semicolon is shown as the remedy.
    return {_("the Castport service is not running; run `sudo systemctl start castportd`"), ESRCH};
}

Error explain(GError* error) {
    g_autofree char* remote = g_dbus_error_get_remote_error(error);
    const std::string_view name = remote != nullptr ? remote : "";
    g_dbus_error_strip_remote_error(error);
    if (g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_ACCESS_DENIED))
        return {error->message, EACCES};
    if (!name.starts_with(api::kInterface))
        return daemon_is_missing();
    for (const auto& [suffix, code] :
         {std::pair(".Cancelled", ECANCELED), std::pair(".Busy", EBUSY),
          std::pair(".InvalidArguments", EINVAL)}) {
        if (name.ends_with(suffix))
            return {error->message, code};
    }
    return {error->message};
}

void on_reply(GObject* proxy, GAsyncResult* result, gpointer data) {
    const std::unique_ptr<Daemon::Reply> reply(static_cast<Daemon::Reply*>(data));
    g_autoptr(GError) error = nullptr;
    g_autoptr(GVariant) values = g_dbus_proxy_call_finish(G_DBUS_PROXY(proxy), result, &error);
    if (*reply)
        (*reply)(values != nullptr ? Result<GVariant*>(values) : fail(explain(error)));
}

}  // namespace

// The first call starts the daemon, so that the window does not wait for it.
Daemon::Daemon()
    : proxy_(castport_daemon_proxy_new_for_bus_sync(
          G_BUS_TYPE_SYSTEM, G_DBUS_PROXY_FLAGS_DO_NOT_AUTO_START_AT_CONSTRUCTION, api::kName,
          api::kPath, nullptr, nullptr)) {}

std::string Daemon::state() const {
    const char* state = proxy_ != nullptr ? castport_daemon_get_state(proxy_) : nullptr;
    return state != nullptr ? state : "idle";
}

void Daemon::call(const char* method, GVariant* arguments, Reply reply) const {
    g_autoptr(GVariant) owned = arguments != nullptr ? g_variant_ref_sink(arguments) : nullptr;
    if (proxy_ != nullptr)
        g_dbus_proxy_call(G_DBUS_PROXY(proxy_), method, owned, G_DBUS_CALL_FLAGS_NONE, G_MAXINT,
                          nullptr, on_reply, new Reply(std::move(reply)));
    else if (reply)
        reply(fail(daemon_is_missing()));
}

std::string text_in(GVariant* dictionary, const char* key) {
    const char* text = "";
    g_variant_lookup(dictionary, key, "&s", &text);
    return text;
}

}  // namespace castport::displays
