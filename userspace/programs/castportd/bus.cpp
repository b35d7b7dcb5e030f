// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/bus.h"

#include <fmt/core.h>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/dbus/api.h"
#include "userspace/lib/settings/bus_options.h"
#include "userspace/programs/castportd/introspection.h"

namespace castport::daemon {
namespace {

constexpr uint32_t kMaxScanMs = 300'000;
constexpr size_t kMaxNameBytes = 255;

GVariant* text(std::string_view untrusted) {
    return g_variant_new_string(printable(untrusted).c_str());
}

void put(GVariantDict& dictionary, const char* key, const std::string& value) {
    if (!value.empty())
        g_variant_dict_insert_value(&dictionary, key, text(value));
}

GVariant* to_variant(const connection::Sink& sink) {
    GVariantDict dictionary;
    g_variant_dict_init(&dictionary, nullptr);
    g_variant_dict_insert_value(&dictionary, "name", text(sink.name));
    put(dictionary, "address", sink.address());
    put(dictionary, "network_address", sink.network_address);
    put(dictionary, "direct_address", sink.direct_address);
    g_variant_dict_insert(&dictionary, "busy", "b", sink.busy);
    g_variant_dict_insert(&dictionary, "paired", "b", sink.paired);
    if (sink.signal_dbm)
        g_variant_dict_insert(&dictionary, "signal_dbm", "i", *sink.signal_dbm);
    return g_variant_dict_end(&dictionary);
}

GVariant* to_variant(const Status& status) {
    GVariantDict dictionary;
    g_variant_dict_init(&dictionary, nullptr);
    put(dictionary, "state", to_string(status.state));
    if (status.state == State::Idle) {
        put(dictionary, "last_end", status.message);
        return g_variant_dict_end(&dictionary);
    }
    put(dictionary, "sink", status.sink.name);
    put(dictionary, "address",
        status.way == link::TransportKind::Direct ? status.sink.direct_address
                                                  : status.sink.address());
    put(dictionary, "way", status.way ? connection::to_string(*status.way) : "");
    g_variant_dict_insert(&dictionary, "monitor", "b", status.monitor);

    GVariantBuilder details;
    g_variant_builder_init(&details, G_VARIANT_TYPE("a{ss}"));
    for (const auto& [name, value] : status.details)
        g_variant_builder_add(&details, "{@s@s}", text(name), text(value));
    g_variant_dict_insert_value(&dictionary, "details", g_variant_builder_end(&details));
    return g_variant_dict_end(&dictionary);
}

GVariant* to_reply(const connection::Scan& scan) {
    GVariantBuilder sinks;
    g_variant_builder_init(&sinks, G_VARIANT_TYPE("aa{sv}"));
    for (const connection::Sink& sink : scan.sinks)
        g_variant_builder_add_value(&sinks, to_variant(sink));
    GVariantBuilder warnings;
    g_variant_builder_init(&warnings, G_VARIANT_TYPE("as"));
    for (const std::string& warning : scan.warnings)
        g_variant_builder_add_value(&warnings, text(warning));
    return g_variant_new("(aa{sv}as)", &sinks, &warnings);
}

Result<GVariant*> modes_of(const Status& status) {
    if (!status.monitor)
        return fail(status.state == State::Connected
                        ? "the sink has no monitor, and so no modes; plug one into it"
                        : "there is no monitor, and so no modes; run `castport connect` first",
                    ENOTCONN);
    const auto current = status.details.find("mode");
    GVariantBuilder modes;
    g_variant_builder_init(&modes, G_VARIANT_TYPE("a(qqqyb)"));
    for (const castport_mode& mode : status.modes) {
        const bool active =
            current != status.details.end() &&
            current->second == fmt::format("{}x{}@{}", mode.width, mode.height, mode.refresh_hz);
        g_variant_builder_add(&modes, "(qqqyb)", mode.width, mode.height, mode.refresh_hz,
                              mode.vsync_divider, active);
    }
    return g_variant_new("(a(qqqyb))", &modes);
}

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

void reply(GDBusMethodInvocation* call, const Result<GVariant*>& result) {
    if (result)
        return g_dbus_method_invocation_return_value(call, *result);
    const auto name = fmt::format("{}.Error.{}", api::kInterface, error_name(result.error().code));
    g_dbus_method_invocation_return_dbus_error(call, name.c_str(),
                                               printable(result.error().message).c_str());
}

GVariant* nothing() {
    return g_variant_new("()");
}

GVariant* only(GVariant* value) {
    return g_variant_new_tuple(&value, 1);
}

std::string first_text(GVariant* arguments) {
    const char* value = nullptr;
    g_variant_get_child(arguments, 0, "&s", &value);
    return value;
}

}  // namespace

BusObject::BusObject(GDBusConnection* bus, Service& service) : bus_(bus), service_(service) {
    static constexpr GDBusInterfaceVTable kTable{
        .method_call = [](GDBusConnection*, const char*, const char*, const char*, const char*,
                          GVariant*, GDBusMethodInvocation* call,
                          gpointer self) { static_cast<BusObject*>(self)->dispatch(call); }};
    g_autoptr(GDBusNodeInfo) node = g_dbus_node_info_new_for_xml(kIntrospection, nullptr);
    registration_ = g_dbus_connection_register_object(bus, api::kPath, node->interfaces[0], &kTable,
                                                      this, nullptr, nullptr);
}

BusObject::~BusObject() {
    g_dbus_connection_unregister_object(bus_, registration_);
}

// GDBus has checked the method and its arguments against the introspection data.
void BusObject::dispatch(GDBusMethodInvocation* call) {
    const std::string_view method = g_dbus_method_invocation_get_method_name(call);
    const std::string sender = g_dbus_method_invocation_get_sender(call);
    GVariant* arguments = g_dbus_method_invocation_get_parameters(call);
    if (method == "Scan") {
        scan(call, arguments);
    } else if (method == "Connect") {
        connect(call, arguments);
    } else if (method == "ProvidePin") {
        reply(call, service_.provide_pin(sender, first_text(arguments)).map(nothing));
    } else if (method == "Cancel") {
        service_.cancel(sender);
        reply(call, nothing());
    } else if (method == "Disconnect") {
        const bool any = service_.status().state != State::Idle;
        service_.disconnect([=] { reply(call, g_variant_new("(b)", any)); });
    } else if (method == "GetStatus") {
        reply(call, only(to_variant(service_.status())));
    } else if (method == "GetModes") {
        reply(call, modes_of(service_.status()));
    } else {
        reply(call, service_.forget(first_text(arguments).substr(0, kMaxNameBytes))
                        .map([](const connection::Sink& sink) { return only(to_variant(sink)); }));
    }
}

void BusObject::scan(GDBusMethodInvocation* call, GVariant* arguments) {
    uint32_t duration_ms = 0;
    g_variant_get(arguments, "(u)", &duration_ms);
    if (duration_ms > kMaxScanMs)
        return reply(call, fail("a scan lasts five minutes at most", EINVAL));
    service_.scan(std::chrono::milliseconds(duration_ms),
                  [call](const auto& scan) { reply(call, scan.map(to_reply)); });
}

void BusObject::connect(GDBusMethodInvocation* call, GVariant* arguments) {
    const std::string sink = first_text(arguments);
    if (sink.empty() || sink.size() > kMaxNameBytes)
        return reply(call, fail("a sink's name has 1 to 255 bytes; see `castport scan`", EINVAL));

    g_autoptr(GVariant) options = g_variant_get_child_value(arguments, 1);
    const auto values = settings::from_bus_options(options);
    if (!values)
        return reply(call, fail(values.error()));

    const char* sender = g_dbus_method_invocation_get_sender(call);  // lives until the reply
    const unsigned watch = cancel_if_gone(call);
    service_.connect(
        connection::make_target(sink, *values), values->for_driver(),
        {.id = sender,
         .step = [=, this](const std::string& step) { emit(sender, "Step", only(text(step))); },
         .ask_pin = [=, this] { emit(sender, "PinRequested", nothing()); },
         .done =
             [=, this](const Result<>& result) {
                 if (watch != 0)
                     g_bus_unwatch_name(watch);
                 reply(call, result.map([this] { return only(to_variant(service_.status())); }));
             }});
}

// A caller that waits for its answer and then leaves the bus has been killed, or has given up.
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

void BusObject::emit(const char* destination, const char* signal, GVariant* arguments) {
    g_dbus_connection_emit_signal(bus_, destination, api::kPath, api::kInterface, signal, arguments,
                                  nullptr);
}

void BusObject::sink_found(const connection::Sink& sink) {
    emit(nullptr, "SinkFound", only(to_variant(sink)));
}

void BusObject::state_changed(const Status& status) {
    emit(nullptr, "StateChanged",
         g_variant_new("(s@s)", to_string(status.state), text(status.message)));
}

void BusObject::detail_changed(const DetailChanged& detail) {
    emit(nullptr, "DetailChanged", g_variant_new("(@s@s)", text(detail.name), text(detail.value)));
}

}  // namespace castport::daemon
