// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/wpa_bus.h"

#include <fmt/format.h>

#include <deque>
#include <mutex>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/link/direct/supplicant.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/system_bus.h"

namespace castport::link {
namespace {

constexpr const char* kBroker = "org.freedesktop.DBus";
constexpr const char* kWpaProperties = "org.freedesktop.DBus.Properties";
// Signals pile up while the user types a PIN. The oldest ones are then dropped.
constexpr size_t kMaxQueuedSignals = 1024;

Error explain_bus_error(const GError* error, const char* method) {
    const auto is = [&](GDBusError code) { return g_error_matches(error, G_DBUS_ERROR, code); };
    g_autofree char* remote = g_dbus_error_get_remote_error(error);
    const std::string_view name = remote != nullptr ? remote : "";
    if (g_error_matches(error, G_IO_ERROR, G_IO_ERROR_TIMED_OUT))
        return wpa_is_silent();
    if (is(G_DBUS_ERROR_ACCESS_DENIED))
        return {"the system bus denies access to wpa_supplicant; Wi-Fi Direct needs root", EACCES};
    if (name.empty() || is(G_DBUS_ERROR_SERVICE_UNKNOWN) || is(G_DBUS_ERROR_NAME_HAS_NO_OWNER) ||
        is(G_DBUS_ERROR_NO_REPLY))
        return wpa_has_gone();
    if (name.starts_with("fi.w1.wpa_supplicant1.ConnectChannel"))
        return wpa_refused_channel();
    return wpa_refused(method);
}

}  // namespace

BusValue::BusValue(GVariant* value) {
    if (value != nullptr)
        value_.reset(value, g_variant_unref);
}

bool BusValue::is(const char* type) const {
    return value_ && g_variant_is_of_type(value_.get(), G_VARIANT_TYPE(type));
}

BusValue BusValue::at(size_t index) const {
    if (!value_ || !g_variant_is_container(value_.get()) ||
        index >= g_variant_n_children(value_.get()))
        return {};
    return BusValue(g_variant_get_child_value(value_.get(), index));
}

BusValue BusValue::entry(const char* key) const {
    return BusValue(is("a{sv}") ? g_variant_lookup_value(value_.get(), key, nullptr) : nullptr);
}

std::string BusValue::text() const {
    return is("s") || is("o") ? g_variant_get_string(value_.get(), nullptr) : "";
}

std::vector<std::string> BusValue::texts() const {
    std::vector<std::string> all;
    while (const BusValue member = at(all.size()))
        all.push_back(member.text());
    return all;
}

std::vector<uint8_t> BusValue::bytes() const {
    if (!is("ay"))
        return {};
    gsize size = 0;
    const auto* data =
        static_cast<const uint8_t*>(g_variant_get_fixed_array(value_.get(), &size, 1));
    return {data, data + size};
}

std::optional<int> BusValue::number() const {
    GVariant* value = value_.get();
    switch (value != nullptr ? g_variant_classify(value) : G_VARIANT_CLASS_MAYBE) {
    case G_VARIANT_CLASS_BOOLEAN:
        return g_variant_get_boolean(value);
    case G_VARIANT_CLASS_BYTE:
        return g_variant_get_byte(value);
    case G_VARIANT_CLASS_INT16:
        return g_variant_get_int16(value);
    case G_VARIANT_CLASS_UINT16:
        return g_variant_get_uint16(value);
    case G_VARIANT_CLASS_INT32:
        return g_variant_get_int32(value);
    case G_VARIANT_CLASS_UINT32:
        return static_cast<int>(g_variant_get_uint32(value));
    default:
        return std::nullopt;
    }
}

// Filled by GDBus's own thread, which may still do so just after the WpaBus is destroyed.
struct WpaBus::Inbox {
    static GDBusMessage* filter(GDBusConnection* /*connection*/, GDBusMessage* message,
                                gboolean incoming, gpointer inbox) {
        if (incoming && g_dbus_message_get_message_type(message) == G_DBUS_MESSAGE_TYPE_SIGNAL)
            (*static_cast<std::shared_ptr<Inbox>*>(inbox))->add(message);
        return message;
    }

    void add(GDBusMessage* message) {
        GVariant* body = g_dbus_message_get_body(message);
        Signal signal{g_dbus_message_get_path(message), g_dbus_message_get_member(message),
                      BusValue(body != nullptr ? g_variant_ref(body) : nullptr)};
        // Any program can send us a signal directly, whatever our match rules say.
        const char* sender = g_dbus_message_get_sender(message);
        const std::scoped_lock lock(mutex);
        if (g_strcmp0(sender, owner.c_str()) == 0) {
            if (signals.size() == kMaxQueuedSignals)
                signals.pop_front();
            signals.push_back(std::move(signal));
        } else if (g_strcmp0(sender, kBroker) == 0 && signal.name == "NameOwnerChanged") {
            gone = true;
        } else {
            return;
        }
        ready.set();
    }

    std::string owner;
    Event ready;
    std::mutex mutex;
    std::deque<Signal> signals;
    bool gone = false;
};

WpaBus::WpaBus(GDBusConnection* connection, std::chrono::milliseconds reply_limit)
    : connection_(connection), reply_limit_(reply_limit), inbox_(std::make_shared<Inbox>()) {}

std::unique_ptr<WpaBus> WpaBus::open(std::chrono::milliseconds reply_limit) {
    GDBusConnection* connection = open_system_bus();
    if (connection == nullptr)
        return nullptr;
    std::unique_ptr<WpaBus> bus(new WpaBus(connection, reply_limit));
    bus->owner_ = bus->call_broker("GetNameOwner", kService).at(0).text();
    if (bus->owner_.empty())
        return nullptr;
    bus->inbox_->owner = bus->owner_;
    bus->filter_ = g_dbus_connection_add_filter(
        connection, Inbox::filter, new std::shared_ptr<Inbox>(bus->inbox_),
        [](gpointer inbox) { delete static_cast<std::shared_ptr<Inbox>*>(inbox); });
    for (const std::string& rule :
         {fmt::format("type='signal',sender='{}'", bus->owner_),
          fmt::format("type='signal',sender='{}',member='NameOwnerChanged',arg0='{}'", kBroker,
                      kService)}) {
        if (!bus->call_broker("AddMatch", rule))
            return nullptr;
    }
    return bus;
}

WpaBus::~WpaBus() {
    if (filter_ != 0)
        g_dbus_connection_remove_filter(connection_, filter_);
    g_dbus_connection_close_sync(connection_, nullptr, nullptr);
    g_object_unref(connection_);
}

BusValue WpaBus::call_broker(const char* method, const std::string& argument) const {
    return BusValue(g_dbus_connection_call_sync(
        connection_, kBroker, "/org/freedesktop/DBus", kBroker, method,
        g_variant_new("(s)", argument.c_str()), nullptr, G_DBUS_CALL_FLAGS_NONE,
        static_cast<int>(reply_limit_.count()), nullptr, nullptr));
}

std::string WpaBus::instance() const {
    return fmt::format("{} {}", g_dbus_connection_get_guid(connection_), owner_);
}

Result<BusValue> WpaBus::call(const std::string& path, const char* interface, const char* method,
                              GVariant* arguments) {
    const BusValue owned(arguments != nullptr ? g_variant_ref_sink(arguments) : nullptr);
    if (timed_out_)
        return fail(wpa_is_silent());
    if (!g_variant_is_object_path(path.c_str()))
        return fail(wpa_refused(method));
    kLog.debug("wpa_supplicant call: {} {} {}", path, method,
               std::string_view(interface) == kWpaProperties ? owned.at(1).text() : "");
    g_autoptr(GError) error = nullptr;
    BusValue reply(g_dbus_connection_call_sync(
        connection_, owner_.c_str(), path.c_str(), interface, method, arguments, nullptr,
        G_DBUS_CALL_FLAGS_NO_AUTO_START, static_cast<int>(reply_limit_.count()), nullptr, &error));
    if (reply)
        return reply;
    kLog.debug("wpa_supplicant error: {}", error->message);
    Error explained = explain_bus_error(error, method);
    timed_out_ = explained.code == ETIMEDOUT;
    return fail(std::move(explained));
}

Result<> WpaBus::set(const std::string& path, const char* interface, const char* name,
                     GVariant* value) {
    return call(path, kWpaProperties, "Set", g_variant_new("(ssv)", interface, name, value))
        .map([](const BusValue&) {});
}

Result<BusValue> WpaBus::get(const std::string& path, const char* interface, const char* name) {
    return call(path, kWpaProperties, "Get", g_variant_new("(ss)", interface, name))
        .map([](const BusValue& reply) { return reply.at(0).at(0); });
}

int WpaBus::fd() const {
    return inbox_->ready.fd();
}

Result<std::optional<WpaBus::Signal>> WpaBus::take_signal() {
    const std::scoped_lock lock(inbox_->mutex);
    if (inbox_->gone)
        return fail(wpa_has_gone());
    if (inbox_->signals.empty()) {
        inbox_->ready.clear();
        return std::nullopt;
    }
    Signal signal = std::move(inbox_->signals.front());
    inbox_->signals.pop_front();
    return signal;
}

bool WpaBus::is_open() const {
    return !g_dbus_connection_is_closed(connection_);
}

}  // namespace castport::link
