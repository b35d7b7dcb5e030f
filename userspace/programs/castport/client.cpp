// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/client.h"

#include <fmt/format.h>

#include "userspace/lib/dbus/api.h"

namespace castport {
namespace {

constexpr const char* kWithoutDaemon = "or use `castport cast`, which needs no daemon";

// Runs on GDBus's own thread.
GDBusMessage* note_failure(GDBusConnection* /*bus*/, GDBusMessage* message, gboolean incoming,
                           gpointer failed) {
    // Before the daemon is activated, GDBus's own queries fail with NameHasNoOwner, which is
    // harmless.
    if (incoming && g_dbus_message_get_message_type(message) == G_DBUS_MESSAGE_TYPE_ERROR &&
        !g_str_has_suffix(g_dbus_message_get_error_name(message), ".NameHasNoOwner"))
        (*static_cast<std::shared_ptr<Event>*>(failed))->set();
    return message;
}

}  // namespace

Error Client::explain(GError* error) {
    g_autofree char* remote = g_dbus_error_get_remote_error(error);
    const std::string_view name = remote != nullptr ? remote : "";
    const auto is = [&](int code) { return g_error_matches(error, G_DBUS_ERROR, code) != FALSE; };
    g_dbus_error_strip_remote_error(error);
    if (name.starts_with(api::kInterface))
        return {error->message, name.ends_with(".Cancelled") ? ECANCELED : 0};
    if (is(G_DBUS_ERROR_ACCESS_DENIED))
        return {error->message};
    if (is(G_DBUS_ERROR_SERVICE_UNKNOWN) || is(G_DBUS_ERROR_NAME_HAS_NO_OWNER))
        return {fmt::format("castportd is not running; run `sudo systemctl start castportd`, {}",
                            kWithoutDaemon)};
    if (is(G_DBUS_ERROR_NO_REPLY))
        return {"castportd ended before it had answered; see `journalctl -u castportd`"};
    return {fmt::format("castportd does not answer: {}; see `journalctl -u castportd`",
                        error->message)};
}

Result<std::unique_ptr<Client>> Client::open() {
    g_autoptr(GError) error = nullptr;
    g_autoptr(GDBusConnection) bus = g_bus_get_sync(G_BUS_TYPE_SYSTEM, nullptr, &error);
    if (bus == nullptr)
        return fail(
            fmt::format("castportd is not running, and neither is the system bus ({}); "
                        "start both, {}",
                        error->message, kWithoutDaemon));
    g_dbus_connection_set_exit_on_close(bus, FALSE);
    // The first call activates the daemon, and only if the bus policy allows that call.
    const auto flags = GDBusProxyFlags(G_DBUS_PROXY_FLAGS_DO_NOT_LOAD_PROPERTIES |
                                       G_DBUS_PROXY_FLAGS_DO_NOT_AUTO_START_AT_CONSTRUCTION);
    CastportDaemon* proxy =
        castport_daemon_proxy_new_sync(bus, flags, api::kName, api::kPath, nullptr, &error);
    if (proxy == nullptr)
        return fail(explain(error));
    g_dbus_proxy_set_default_timeout(G_DBUS_PROXY(proxy), G_MAXINT);
    return std::unique_ptr<Client>(new Client(proxy));
}

Client::Client(CastportDaemon* proxy)
    : proxy_(proxy),
      filter_(g_dbus_connection_add_filter(
          bus(), note_failure, new std::shared_ptr(failed_),
          [](gpointer failed) { delete static_cast<std::shared_ptr<Event>*>(failed); })) {}

Client::~Client() {
    g_dbus_connection_remove_filter(bus(), filter_);
    g_object_unref(proxy_);
}

Result<> Client::fetch_properties() const {
    g_autoptr(GError) error = nullptr;
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        bus(), api::kName, api::kPath, "org.freedesktop.DBus.Properties", "GetAll",
        g_variant_new("(s)", api::kInterface), G_VARIANT_TYPE("(a{sv})"), G_DBUS_CALL_FLAGS_NONE,
        G_MAXINT, nullptr, &error);
    if (reply == nullptr)
        return fail(explain(error));
    g_autoptr(GVariant) properties = g_variant_get_child_value(reply, 0);
    store_properties(properties);
    return {};
}

void Client::store_properties(GVariant* properties) const {
    for (size_t i = 0; i < g_variant_n_children(properties); ++i) {
        const char* name = nullptr;
        g_autoptr(GVariant) value = nullptr;
        g_variant_get_child(properties, i, "{&sv}", &name, &value);
        g_dbus_proxy_set_cached_property(G_DBUS_PROXY(proxy_), name, value);
    }
}

}  // namespace castport
