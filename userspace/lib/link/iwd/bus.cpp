// SPDX-License-Identifier: MIT
#include "userspace/lib/link/iwd/bus.h"

#include <fmt/format.h>

#include <array>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/p2p.h"
#include "userspace/lib/link/system_bus.h"

namespace castport::link::iwd {
namespace {

constexpr std::chrono::seconds kReplyLimit{10};

constexpr const char* kService = "net.connman.iwd";
constexpr const char* kBroker = "org.freedesktop.DBus";
constexpr const char* kBrokerPath = "/org/freedesktop/DBus";
constexpr const char* kAdapter = "net.connman.iwd.Adapter";
constexpr const char* kInterface = "net.connman.iwd.Device";

Variant own(GVariant* value) {
    return value != nullptr ? Variant(value, g_variant_unref) : nullptr;
}

Error stopped() {
    return {"iwd stopped or restarted; connect again once it is running", ESRCH};
}

Error translate(const char* method, GError* error) {
    kLog.debug("iwd: {} failed: {}", method, error->message);
    if (g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_ACCESS_DENIED))
        return {"iwd's D-Bus policy refuses this user; Wi-Fi Direct needs root", EACCES};
    if (g_error_matches(error, G_IO_ERROR, G_IO_ERROR_TIMED_OUT))
        return {"iwd does not answer; restart it", ETIMEDOUT};
    if (g_error_matches(error, G_IO_ERROR, G_IO_ERROR_CLOSED) ||
        g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_SERVICE_UNKNOWN) ||
        g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_NAME_HAS_NO_OWNER) ||
        g_error_matches(error, G_DBUS_ERROR, G_DBUS_ERROR_NO_REPLY))
        return stopped();

    constexpr std::array<std::pair<const char*, int>, 4> kCodes{{
        {"net.connman.iwd.InProgress", EBUSY},
        {"net.connman.iwd.AlreadyExists", EEXIST},
        {"net.connman.iwd.NotSupported", ENOTSUP},
        {"net.connman.iwd.Aborted", ECONNABORTED},
    }};
    g_autofree char* name = g_dbus_error_get_remote_error(error);
    g_dbus_error_strip_remote_error(error);
    Error result{fmt::format("iwd refused {}: {}", method, printable(error->message)), EPROTO};
    for (const auto& [known, code] : kCodes) {
        if (g_strcmp0(name, known) == 0)
            result.code = code;
    }
    return result;
}

}  // namespace

bool Object::has(const char* interface) const {
    return interfaces_ && own(g_variant_lookup_value(interfaces_.get(), interface, nullptr));
}

Variant Object::property(const char* interface, const char* name) const {
    const Variant properties =
        interfaces_ ? own(g_variant_lookup_value(interfaces_.get(), interface, nullptr)) : nullptr;
    return properties ? own(g_variant_lookup_value(properties.get(), name, nullptr)) : nullptr;
}

bool Object::flag(const char* interface, const char* name) const {
    const Variant value = property(interface, name);
    return value && g_variant_is_of_type(value.get(), G_VARIANT_TYPE_BOOLEAN) &&
           g_variant_get_boolean(value.get());
}

std::string Object::text(const char* interface, const char* name) const {
    const Variant value = property(interface, name);
    const bool is_text = value && (g_variant_is_of_type(value.get(), G_VARIANT_TYPE_STRING) ||
                                   g_variant_is_of_type(value.get(), G_VARIANT_TYPE_OBJECT_PATH));
    return is_text ? g_variant_get_string(value.get(), nullptr) : "";
}

Result<std::unique_ptr<Bus>> Bus::open(const DirectConfig& config) {
    const auto not_running = fail("iwd is not running", ESRCH);
    GDBusConnection* connection = open_system_bus();
    if (connection == nullptr)
        return not_running;
    std::unique_ptr<Bus> bus(new Bus(connection, scale_limit(kReplyLimit, config.timeout_factor)));
    const auto reply = bus->call_on(kBroker, kBrokerPath, kBroker, "GetNameOwner",
                                    g_variant_new("(s)", kService), "(s)");
    if (!reply)
        return not_running;
    const char* owner = nullptr;
    g_variant_get(reply->get(), "(&s)", &owner);
    bus->owner_ = owner;
    return bus->subscribe().map([&] { return std::move(bus); });
}

Bus::~Bus() {
    g_dbus_connection_close_sync(connection_, nullptr, nullptr);
    g_object_unref(connection_);
}

Result<> Bus::subscribe() {
    using Forward = std::function<void(GDBusMessage*)>;
    auto* forward = new Forward([this, mailbox = mailbox_](GDBusMessage* message) {
        const std::shared_ptr<GDBusMessage> kept(g_object_ref(message), g_object_unref);
        mailbox->post([this, kept] { receive(kept.get()); });
    });
    g_dbus_connection_add_filter(
        connection_,
        [](GDBusConnection*, GDBusMessage* message, gboolean incoming, gpointer data) {
            if (incoming)
                (*static_cast<Forward*>(data))(message);
            return message;
        },
        forward, [](gpointer data) { delete static_cast<Forward*>(data); });

    for (const std::string& rule :
         {fmt::format("type='signal',sender='{}'", owner_),
          fmt::format("type='signal',sender='{}',member='NameOwnerChanged',arg0='{}'", kBroker,
                      owner_)}) {
        const auto added = call_on(kBroker, kBrokerPath, kBroker, "AddMatch",
                                   g_variant_new("(s)", rule.c_str()), "()");
        if (!added)
            return fail(added.error());
    }
    return {};
}

void Bus::receive(GDBusMessage* message) {
    const char* sender = g_dbus_message_get_sender(message);
    const bool from_broker = g_strcmp0(sender, kBroker) == 0;
    if (!from_broker && g_strcmp0(sender, owner_.c_str()) != 0)
        return;
    if (g_dbus_message_get_message_type(message) != G_DBUS_MESSAGE_TYPE_SIGNAL) {
        if (started_serial_ == 0 || g_dbus_message_get_reply_serial(message) != started_serial_)
            return;
        g_autoptr(GError) error = nullptr;
        events_.reply = g_dbus_message_to_gerror(message, &error)
                            ? fail(translate("the connection", error))
                            : Result<>();
        return;
    }
    if (from_broker) {
        stopped_ |= g_strcmp0(g_dbus_message_get_member(message), "NameOwnerChanged") == 0;
        return;
    }
    events_.changed = true;
    if (g_strcmp0(g_dbus_message_get_signature(message), "sa{sv}as") != 0 ||
        g_strcmp0(g_dbus_message_get_arg0(message), kP2pDevice) != 0)
        return;
    g_autoptr(GVariantIter) changed = nullptr;
    g_variant_get_child(g_dbus_message_get_body(message), 1, "a{sv}", &changed);
    for (const char* name = nullptr; g_variant_iter_next(changed, "{&sv}", &name, nullptr);)
        events_.properties.insert(name);
}

Result<Bus::Events> Bus::read() {
    mailbox_->run_posted();
    if (stopped_ || g_dbus_connection_is_closed(connection_))
        return fail(stopped());
    return std::exchange(events_, {});
}

bool Bus::has_network_manager() const {
    return call_on(kBroker, kBrokerPath, kBroker, "GetNameOwner",
                   g_variant_new("(s)", "org.freedesktop.NetworkManager"), "(s)")
        .has_value();
}

std::string Bus::instance() const {
    return fmt::format("{} {}", g_dbus_connection_get_guid(connection_), owner_);
}

Result<Variant> Bus::call_on(const char* service, const std::string& path, const char* interface,
                             const char* method, GVariant* arguments,
                             const char* reply_type) const {
    g_autoptr(GError) error = nullptr;
    const auto limit_ms = std::chrono::milliseconds(reply_limit_).count();
    Variant reply = own(g_dbus_connection_call_sync(connection_, service, path.c_str(), interface,
                                                    method, arguments, G_VARIANT_TYPE(reply_type),
                                                    G_DBUS_CALL_FLAGS_NO_AUTO_START, int(limit_ms),
                                                    nullptr, &error));
    if (!reply)
        return fail(translate(method, error));
    return reply;
}

Result<Variant> Bus::call(const std::string& path, const char* interface, const char* method,
                          GVariant* arguments, const char* reply_type) const {
    return call_on(owner_.c_str(), path, interface, method, arguments, reply_type);
}

Result<> Bus::set(const std::string& path, const char* interface, const char* name,
                  GVariant* value) const {
    g_autofree char* text = g_variant_print(value, false);
    kLog.debug("iwd: setting {} of {} to {}", name, path, text);
    return call(path, "org.freedesktop.DBus.Properties", "Set",
                g_variant_new("(ssv)", interface, name, value))
        .map([](const Variant&) {});
}

Result<> Bus::start_call(const std::string& path, const char* interface, const char* method,
                         GVariant* arguments) {
    // The arguments may hold a PIN.
    kLog.debug("iwd: calling {} on {}", method, path);
    g_autoptr(GDBusMessage) message =
        g_dbus_message_new_method_call(owner_.c_str(), path.c_str(), interface, method);
    g_dbus_message_set_body(message, arguments);
    g_autoptr(GError) error = nullptr;
    if (!g_dbus_connection_send_message(connection_, message, G_DBUS_SEND_MESSAGE_FLAGS_NONE,
                                        &started_serial_, &error))
        return fail(translate(method, error));
    return {};
}

Result<Objects> Bus::objects() const {
    const auto reply = call("/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects", nullptr,
                            "(a{oa{sa{sv}}})");
    if (!reply)
        return fail(reply.error());
    g_autoptr(GVariantIter) entries = nullptr;
    g_variant_get(reply->get(), "(a{oa{sa{sv}}})", &entries);
    Objects objects;
    const char* path = nullptr;
    GVariant* interfaces = nullptr;
    while (g_variant_iter_next(entries, "{&o@a{sa{sv}}}", &path, &interfaces))
        objects.emplace(path, own(interfaces));
    return objects;
}

Result<IwdState> Bus::state() const {
    auto all = objects();
    if (!all)
        return fail(all.error());
    IwdState state;
    for (const auto& [path, object] : *all) {
        const auto adapter = all->find(object.text(kInterface, "Adapter"));
        if (adapter != all->end())
            state.radios.push_back({.path = adapter->first,
                                    .interface = object.text(kInterface, "Name"),
                                    .powered = adapter->second.flag(kAdapter, "Powered"),
                                    .has_p2p_device = adapter->second.has(kP2pDevice)});
    }
    const auto reply = call(kRootPath, "net.connman.iwd.Daemon", "GetInfo", nullptr, "(a{sv})");
    if (!reply)
        return fail(reply.error());
    const Variant info = own(g_variant_get_child_value(reply->get(), 0));
    const char* version = "";
    gboolean configures_network = false;
    g_variant_lookup(info.get(), "Version", "&s", &version);
    g_variant_lookup(info.get(), "NetworkConfigurationEnabled", "b", &configures_network);
    state.version = version;
    state.configures_network = configures_network;
    return state;
}

}  // namespace castport::link::iwd
