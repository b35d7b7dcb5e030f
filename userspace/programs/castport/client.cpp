// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/client.h"

#include <fmt/core.h>

#include "userspace/lib/dbus/api.h"

namespace castport {
namespace {

constexpr const char* kWithoutDaemon = "or use `castport cast`, which needs no daemon";

Error explain(GError* error) {
    g_autofree char* remote = g_dbus_error_get_remote_error(error);
    const std::string_view name = remote != nullptr ? remote : "";
    const auto is = [&](int code) { return g_error_matches(error, G_DBUS_ERROR, code) != FALSE; };
    g_dbus_error_strip_remote_error(error);
    if (name.starts_with(api::kInterface))
        return {error->message, name.ends_with(".Cancelled") ? ECANCELED : 0};
    if (is(G_DBUS_ERROR_ACCESS_DENIED))
        return {
            "only root and the group 'castport' may do this; run `sudo usermod -aG castport "
            "$USER` and log in again"};
    if (is(G_DBUS_ERROR_SERVICE_UNKNOWN) || is(G_DBUS_ERROR_NAME_HAS_NO_OWNER))
        return {fmt::format("castportd is not running; run `sudo systemctl start castportd`, {}",
                            kWithoutDaemon)};
    if (is(G_DBUS_ERROR_NO_REPLY))
        return {"castportd ended before it had answered; see `journalctl -u castportd`"};
    return {fmt::format("castportd does not answer: {}; see `journalctl -u castportd`",
                        error->message)};
}

// Runs on GDBus's own thread.
GDBusMessage* note_failure(GDBusConnection* /*bus*/, GDBusMessage* message, gboolean incoming,
                           gpointer failed) {
    // The bus itself refuses some of GDBus's questions while the daemon has yet to be activated.
    if (incoming && g_dbus_message_get_message_type(message) == G_DBUS_MESSAGE_TYPE_ERROR &&
        !g_str_has_suffix(g_dbus_message_get_error_name(message), ".NameHasNoOwner"))
        (*static_cast<std::shared_ptr<Event>*>(failed))->set();
    return message;
}

}  // namespace

Client::Call::~Call() {
    g_cancellable_cancel(cancel_);
    wait();
    g_object_unref(cancel_);
}

const Result<Variant>& Client::Call::wait() {
    while (!result_)
        g_main_context_iteration(nullptr, TRUE);
    return *result_;
}

Result<std::unique_ptr<Client>> Client::open() {
    g_autoptr(GError) error = nullptr;
    GDBusConnection* bus = g_bus_get_sync(G_BUS_TYPE_SYSTEM, nullptr, &error);
    if (bus == nullptr)
        return fail(
            fmt::format("castportd is not running, and neither is the system bus ({}); "
                        "start both, {}",
                        error->message, kWithoutDaemon));
    g_dbus_connection_set_exit_on_close(bus, FALSE);
    return std::unique_ptr<Client>(new Client(bus));
}

Client::Client(GDBusConnection* bus)
    : bus_(bus),
      filter_(g_dbus_connection_add_filter(
          bus, note_failure, new std::shared_ptr(failed_),
          [](gpointer failed) { delete static_cast<std::shared_ptr<Event>*>(failed); })) {}

Client::~Client() {
    if (subscription_ != 0)
        g_dbus_connection_signal_unsubscribe(bus_, subscription_);
    g_dbus_connection_remove_filter(bus_, filter_);
    g_object_unref(bus_);
}

std::unique_ptr<Client::Call> Client::begin(const char* method, GVariant* arguments) {
    auto call = std::make_unique<Call>();
    g_dbus_connection_call(
        bus_, api::kName, api::kPath, api::kInterface, method, arguments, nullptr,
        G_DBUS_CALL_FLAGS_NONE, G_MAXINT, call->cancel_,
        [](GObject* bus, GAsyncResult* result, gpointer data) {
            g_autoptr(GError) error = nullptr;
            GVariant* reply = g_dbus_connection_call_finish(G_DBUS_CONNECTION(bus), result, &error);
            static_cast<Call*>(data)->result_ =
                reply != nullptr ? Result<Variant>(Variant(reply, g_variant_unref))
                                 : fail(explain(error));
        },
        call.get());
    return call;
}

Result<Variant> Client::call(const char* method, GVariant* arguments) {
    return begin(method, arguments)->wait();
}

void Client::subscribe(SignalHandler handler) {
    handler_ = std::move(handler);
    subscription_ = g_dbus_connection_signal_subscribe(
        bus_, api::kName, api::kInterface, nullptr, api::kPath, nullptr, G_DBUS_SIGNAL_FLAGS_NONE,
        [](GDBusConnection*, const char*, const char*, const char*, const char* signal,
           GVariant* arguments,
           gpointer self) { static_cast<Client*>(self)->handler_(signal, arguments); },
        this, nullptr);
}

}  // namespace castport
