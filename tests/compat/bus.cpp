// SPDX-License-Identifier: MIT
#include "tests/compat/bus.h"

#include <functional>

namespace castport::test {
namespace {

constexpr const char* kName = "org.castport.Castport1";
constexpr const char* kPath = "/org/castport/Castport1";

bool dispatch_until(const std::function<bool()>& holds) {
    GSource* limit = g_timeout_source_new(kPatience.count());
    g_source_set_callback(
        limit, [](gpointer) { return G_SOURCE_REMOVE; }, nullptr, nullptr);
    g_source_attach(limit, nullptr);
    while (!holds() && !g_source_is_destroyed(limit))
        g_main_context_iteration(nullptr, TRUE);
    g_source_destroy(limit);
    g_source_unref(limit);
    return holds();
}

std::string print(GVariant* value) {
    g_autofree char* text = g_variant_print(value, FALSE);
    return text;
}

std::string signature(GDBusArgInfo** arguments) {
    std::string text;
    for (; arguments != nullptr && *arguments != nullptr; ++arguments)
        text += (*arguments)->signature;
    return "(" + text + ")";
}

}  // namespace

Bus::Bus(const std::string& socket)
    : server_({"dbus-daemon", "--session", "--print-address", "--address", "unix:path=" + socket}) {
    const auto flags = GDBusConnectionFlags(G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                            G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION);
    connection_ = g_dbus_connection_new_for_address_sync(await(server_, "unix:").c_str(), flags,
                                                         nullptr, nullptr, nullptr);
    if (connection_ == nullptr)
        throw std::runtime_error("cannot connect to the test's bus");
    subscription_ = g_dbus_connection_signal_subscribe(
        connection_, nullptr, kName, nullptr, kPath, nullptr, G_DBUS_SIGNAL_FLAGS_NONE,
        [](GDBusConnection*, const char*, const char*, const char*, const char* name,
           GVariant* arguments, gpointer data) {
            auto& self = *static_cast<Bus*>(data);
            self.record(name, arguments);
            self.signals_ += std::string("\n") + name + " " + print(arguments);
        },
        this, nullptr);
}

Bus::~Bus() {
    g_dbus_connection_signal_unsubscribe(connection_, subscription_);
    // Ends the calls that are under way, whose callbacks use this object.
    g_dbus_connection_close_sync(connection_, nullptr, nullptr);
    while (g_main_context_iteration(nullptr, FALSE)) {
    }
    g_object_unref(connection_);
}

void Bus::await_daemon() {
    bool owned = false;
    const unsigned watch = g_bus_watch_name_on_connection(
        connection_, kName, G_BUS_NAME_WATCHER_FLAGS_NONE,
        [](GDBusConnection*, const char*, const char*, gpointer flag) {
            *static_cast<bool*>(flag) = true;
        },
        nullptr, &owned, nullptr);
    dispatch_until([&] { return owned; });
    g_bus_unwatch_name(watch);
    if (!owned)
        throw std::runtime_error(std::string("nobody owns ") + kName);
}

void Bus::introspect() {
    g_autoptr(GVariant) reply = g_dbus_connection_call_sync(
        connection_, kName, kPath, "org.freedesktop.DBus.Introspectable", "Introspect", nullptr,
        G_VARIANT_TYPE("(s)"), G_DBUS_CALL_FLAGS_NONE, kPatience.count(), nullptr, nullptr);
    ASSERT_NE(reply, nullptr);
    const char* xml = nullptr;
    g_variant_get(reply, "(&s)", &xml);
    g_autoptr(GDBusNodeInfo) node = g_dbus_node_info_new_for_xml(xml, nullptr);
    const GDBusInterfaceInfo* interface = g_dbus_node_info_lookup_interface(node, kName);
    ASSERT_NE(interface, nullptr) << xml;
    for (auto** method = interface->methods; *method != nullptr; ++method)
        seen_.insert(std::string("method ") + (*method)->name + " " +
                     signature((*method)->in_args) + " " + signature((*method)->out_args));
    for (auto** signal = interface->signals; *signal != nullptr; ++signal)
        seen_.insert(std::string("signal ") + (*signal)->name + " " + signature((*signal)->args));
    for (auto** property = interface->properties; property && *property != nullptr; ++property)
        seen_.insert(std::string("property ") + (*property)->name + " " + (*property)->signature);
}

std::shared_ptr<std::string> Bus::begin_call(const std::string& method,
                                             const std::string& arguments) {
    struct Call {
        Bus& bus;
        std::string method;
        std::shared_ptr<std::string> reply;
    };
    auto reply = std::make_shared<std::string>();
    g_dbus_connection_call(
        connection_, kName, kPath, kName, method.c_str(), g_variant_new_parsed(arguments.c_str()),
        nullptr, G_DBUS_CALL_FLAGS_NO_AUTO_START, G_MAXINT, nullptr,
        [](GObject* connection, GAsyncResult* result, gpointer data) {
            const std::unique_ptr<Call> call(static_cast<Call*>(data));
            g_autoptr(GError) error = nullptr;
            g_autoptr(GVariant) values =
                g_dbus_connection_call_finish(G_DBUS_CONNECTION(connection), result, &error);
            if (values != nullptr) {
                call->bus.record(call->method, values);
                *call->reply = print(values);
                return;
            }
            g_autofree char* name = g_dbus_error_get_remote_error(error);
            *call->reply = name != nullptr ? name : error->message;
        },
        new Call{*this, method, reply});
    return reply;
}

std::string Bus::await_reply(const std::shared_ptr<std::string>& reply) {
    return dispatch_until([&] { return !reply->empty(); }) ? *reply : "no reply";
}

std::string Bus::call(const std::string& method, const std::string& arguments) {
    return await_reply(begin_call(method, arguments));
}

void Bus::await_signal(const std::string& start) {
    if (!dispatch_until([&] { return signals_.find("\n" + start) != std::string::npos; }))
        throw std::runtime_error("no signal " + start + " among:" + signals_);
    signals_.erase(0, signals_.find('\n', signals_.find("\n" + start) + 1));
}

void Bus::record(const std::string& name, GVariant* value) {
    if (g_variant_is_of_type(value, G_VARIANT_TYPE_VARIANT)) {
        g_autoptr(GVariant) inner = g_variant_get_variant(value);
        return record(name, inner);
    }
    seen_.insert(name + " " + g_variant_get_type_string(value));
    const bool dictionary = g_variant_is_of_type(value, G_VARIANT_TYPE("a{s*}"));
    const bool tuple = g_variant_is_of_type(value, G_VARIANT_TYPE_TUPLE);
    for (size_t i = 0; g_variant_is_container(value) && i < g_variant_n_children(value); ++i) {
        g_autoptr(GVariant) child = g_variant_get_child_value(value, i);
        if (dictionary) {
            const char* key = nullptr;
            g_autoptr(GVariant) entry = nullptr;
            g_variant_get(child, "{&s@*}", &key, &entry);
            record(name + "." + key, entry);
        } else if (g_variant_is_container(child)) {
            record(name + (tuple ? "." + std::to_string(i) : "[]"), child);
        }
    }
}

}  // namespace castport::test
