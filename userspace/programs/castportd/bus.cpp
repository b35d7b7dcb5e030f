// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/bus.h"

#include <fmt/format.h>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/dbus/api.h"
#include "userspace/lib/settings/bus_options.h"
#include "userspace/programs/castportd/bus_values.h"
#include "userspace/programs/castportd/diagnosis.h"
#include "userspace/programs/castportd/log.h"

namespace castport::daemon {
namespace {

constexpr uint32_t kMaxScanMs = 300'000;
constexpr size_t kMaxNameBytes = 255;

const char* error_name(int code) {
    switch (code) {
    case EBUSY:
        return "Busy";
    case ECANCELED:
        return "Cancelled";
    case EINVAL:
    case ENOTUNIQ:
        return "InvalidArguments";
    case ENOENT:
        return "NotFound";
    case ENOTCONN:
        return "NotConnected";
    case EPERM:
        return "NotPermitted";
    default:
        return "Failed";
    }
}

void return_error(GDBusMethodInvocation* call, const Error& error) {
    kLog.debug("{} failed: {}", g_dbus_method_invocation_get_method_name(call), error.message);
    const auto name = fmt::format("{}.Error.{}", api::kInterface, error_name(error.code));
    g_dbus_method_invocation_return_dbus_error(call, name.c_str(),
                                               printable(error.message).c_str());
}

}  // namespace

// Connects a method of this class to one of the skeleton's "handle-" signals. The arguments are not
// logged, because one of them is a PIN.
template <auto Method, BusObject::Access kAccess, typename... Arguments>
void BusObject::handle(const char* signal) {
    const auto handler = +[](CastportDaemon*, GDBusMethodInvocation* call, Arguments... arguments,
                             gpointer data) -> gboolean {
        auto& self = *static_cast<BusObject*>(data);
        const char* sender = g_dbus_method_invocation_get_sender(call);
        kLog.debug("{} calls {}", sender, g_dbus_method_invocation_get_method_name(call));
        auto allowed = kAccess == Access::Anybody ? LoginCheck() : authorize(self.bus_, sender);
        if (allowed) {
            self.callers_login_ = std::move(*allowed);
            (self.*Method)(call, arguments...);
        } else {
            g_dbus_method_invocation_return_error_literal(
                call, G_DBUS_ERROR, G_DBUS_ERROR_ACCESS_DENIED, allowed.error().message.c_str());
        }
        return TRUE;
    };
    g_signal_connect(skeleton_, signal, G_CALLBACK(handler), this);
}

BusObject::BusObject(GDBusConnection* bus, Service& service) : bus_(bus), service_(service) {
    using enum Access;
    handle<&BusObject::scan, Authorized, guint>("handle-scan");
    handle<&BusObject::connect, Authorized, const char*, GVariant*>("handle-connect");
    handle<&BusObject::disconnect, Authorized>("handle-disconnect");
    handle<&BusObject::forget, Authorized, const char*>("handle-forget");
    handle<&BusObject::set, Authorized, GVariant*>("handle-set");
    handle<&BusObject::list_remembered, Authorized>("handle-list-remembered");
    handle<&BusObject::diagnose, Authorized>("handle-diagnose");
    // These two act only on the caller's own Connect.
    handle<&BusObject::provide_pin, Anybody, const char*>("handle-provide-pin");
    handle<&BusObject::cancel, Anybody>("handle-cancel");
    handle<&BusObject::get_status, Anybody>("handle-get-status");
    handle<&BusObject::get_modes, Anybody>("handle-get-modes");
    update();
}

BusObject::~BusObject() {
    auto* skeleton = G_DBUS_INTERFACE_SKELETON(skeleton_);
    if (g_dbus_interface_skeleton_has_connection(skeleton, bus_))
        g_dbus_interface_skeleton_unexport(skeleton);
    g_object_unref(skeleton_);
}

Result<> BusObject::publish() {
    g_autoptr(GError) error = nullptr;
    if (!g_dbus_interface_skeleton_export(G_DBUS_INTERFACE_SKELETON(skeleton_), bus_, api::kPath,
                                          &error))
        return fail(fmt::format("cannot publish {}: {}", api::kPath, error->message));
    return {};
}

void BusObject::update() {
    const Status& now = service_.status();
    const Status before = std::exchange(published_, now);
    // PropertiesChanged goes first, so that a client's cached properties are current when the
    // client gets any other signal or a reply.
    set_properties(skeleton_, now);
    g_dbus_interface_skeleton_flush(G_DBUS_INTERFACE_SKELETON(skeleton_));

    for (const connection::Sink& sink : now.scan_results) {
        if (std::ranges::find(before.scan_results, sink) == before.scan_results.end())
            castport_daemon_emit_sink_found(skeleton_, sink_value(sink));
    }
    for (const auto& [name, value] : now.session.details_changed_since(before.session))
        castport_daemon_emit_detail_changed(skeleton_, printable(name).c_str(),
                                            printable(value).c_str());
    if (now.state != before.state)
        castport_daemon_emit_state_changed(skeleton_, to_string(now.state),
                                           printable(now.message).c_str());
}

void BusObject::scan(GDBusMethodInvocation* call, guint duration_ms) {
    if (duration_ms > kMaxScanMs)
        return return_error(call, {"a scan lasts five minutes at most", EINVAL});
    service_.scan(std::chrono::milliseconds(duration_ms), [=, this](const auto& scan) {
        if (!scan)
            return return_error(call, scan.error());
        g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
        for (const std::string& warning : scan->warnings)
            g_strv_builder_add(builder, printable(warning).c_str());
        g_auto(GStrv) warnings = g_strv_builder_end(builder);
        castport_daemon_complete_scan(skeleton_, call, sinks_value(scan->sinks), warnings);
    });
}

void BusObject::connect(GDBusMethodInvocation* call, const char* sink, GVariant* options) {
    if (const size_t size = std::string_view(sink).size(); size == 0 || size > kMaxNameBytes)
        return return_error(call, {"a TV's name has 1 to 255 bytes; see `castport scan`", EINVAL});
    const auto values = settings::from_bus_options(options);
    if (!values)
        return return_error(call, values.error());

    const char* sender = g_dbus_method_invocation_get_sender(call);  // valid until the reply
    const unsigned watch = cancel_if_gone(call);
    Caller caller{.id = sender, .check_login = callers_login_};
    caller.step = [=, this](const std::string& step) {
        emit_to(sender, "Step", g_variant_new("(s)", printable(step).c_str()));
    };
    caller.ask_pin = [=, this] { emit_to(sender, "PinRequested", nullptr); };
    caller.done = [=, this](const Result<>& result) {
        if (watch != 0)
            g_bus_unwatch_name(watch);
        if (!result)
            return return_error(call, result.error());
        castport_daemon_complete_connect(skeleton_, call, status_with_properties());
    };
    service_.connect(connection::make_target(sink, *values), values->for_driver(),
                     std::move(caller));
}

void BusObject::provide_pin(GDBusMethodInvocation* call, const char* pin) {
    const auto accepted = service_.provide_pin(g_dbus_method_invocation_get_sender(call), pin);
    if (!accepted)
        return return_error(call, accepted.error());
    castport_daemon_complete_provide_pin(skeleton_, call);
}

void BusObject::cancel(GDBusMethodInvocation* call) {
    service_.cancel(g_dbus_method_invocation_get_sender(call));
    castport_daemon_complete_cancel(skeleton_, call);
}

void BusObject::disconnect(GDBusMethodInvocation* call) {
    const bool had_session = service_.status().state != State::Idle;
    service_.disconnect(
        [=, this] { castport_daemon_complete_disconnect(skeleton_, call, had_session); });
}

void BusObject::get_status(GDBusMethodInvocation* call) {
    castport_daemon_complete_get_status(skeleton_, call, status_value(service_.status()));
}

void BusObject::get_modes(GDBusMethodInvocation* call) {
    const Status& status = service_.status();
    if (status.session.monitor)
        return castport_daemon_complete_get_modes(skeleton_, call, modes_value(status.session));
    return_error(call, {status.state == State::Connected
                            ? "the receiver has no monitor, and so no modes; plug a monitor into it"
                            : "there is no monitor, and so no modes; run `castport connect` first",
                        ENOTCONN});
}

void BusObject::forget(GDBusMethodInvocation* call, const char* sink) {
    const auto forgotten = service_.forget(std::string(sink).substr(0, kMaxNameBytes));
    if (!forgotten)
        return return_error(call, forgotten.error());
    castport_daemon_complete_forget(skeleton_, call, sink_value(*forgotten));
}

void BusObject::set(GDBusMethodInvocation* call, GVariant* settings) {
    const auto changes = settings::from_bus_changes(settings);
    if (!changes)
        return return_error(call, changes.error());
    service_.change(*changes, [=, this](const Result<>& result) {
        if (!result)
            return return_error(call, result.error());
        castport_daemon_complete_set(skeleton_, call,
                                     settings::to_bus_changes(service_.status().settings));
    });
}

void BusObject::list_remembered(GDBusMethodInvocation* call) {
    const auto sinks = service_.remembered();
    if (!sinks)
        return return_error(call, sinks.error());
    castport_daemon_complete_list_remembered(skeleton_, call, remembered_value(*sinks));
}

void BusObject::diagnose(GDBusMethodInvocation* call) {
    daemon::diagnose(service_.config().path, [call](const Result<GVariant*>& problems) {
        if (!problems)
            return return_error(call, problems.error());
        g_dbus_method_invocation_return_value(call, g_variant_new("(@aa{ss})", *problems));
    });
}

// Connect's reply includes the properties, because the session may already have ended by the time
// that the caller could read them.
GVariant* BusObject::status_with_properties() const {
    g_autoptr(GVariant) status = g_variant_ref_sink(status_value(service_.status()));
    g_autoptr(GVariant) properties =
        g_dbus_interface_skeleton_get_properties(G_DBUS_INTERFACE_SKELETON(skeleton_));
    GVariantDict dictionary;
    g_variant_dict_init(&dictionary, status);
    g_variant_dict_insert_value(&dictionary, "properties", properties);
    return g_variant_dict_end(&dictionary);
}

// Cancels the attempt if the caller leaves the bus while it is waiting for the reply. Returns the
// id of the watch, or 0 if the caller expects no reply.
unsigned BusObject::cancel_if_gone(GDBusMethodInvocation* call) {
    const auto flags = g_dbus_message_get_flags(g_dbus_method_invocation_get_message(call));
    if ((flags & G_DBUS_MESSAGE_FLAGS_NO_REPLY_EXPECTED) != 0)
        return 0;
    return g_bus_watch_name_on_connection(
        bus_, g_dbus_method_invocation_get_sender(call), G_BUS_NAME_WATCHER_FLAGS_NONE, nullptr,
        [](GDBusConnection*, const char* name, gpointer service) {
            static_cast<Service*>(service)->cancel(name);
        },
        &service_, nullptr);
}

// The generated functions can only broadcast a signal.
void BusObject::emit_to(const char* destination, const char* signal, GVariant* arguments) {
    g_dbus_connection_emit_signal(bus_, destination, api::kPath, api::kInterface, signal, arguments,
                                  nullptr);
}

}  // namespace castport::daemon
