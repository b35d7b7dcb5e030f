// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/network_manager.h"

#include <gio/gio.h>

#include <thread>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/system_bus.h"

namespace castport::link {
namespace {

using namespace std::chrono_literals;
using Variant = std::unique_ptr<GVariant, decltype(&g_variant_unref)>;

constexpr const char* kService = "org.freedesktop.NetworkManager";
constexpr const char* kPath = "/org/freedesktop/NetworkManager";
constexpr const char* kDevice = "org.freedesktop.NetworkManager.Device";
constexpr const char* kActive = "org.freedesktop.NetworkManager.Connection.Active";

constexpr auto kPollPeriod = 20ms;
constexpr auto kDisconnectLimit = 5s;

// Values of NMDeviceState.
enum State : uint32_t { kDisconnected = 30, kConfiguring = 50, kActivated = 100 };
constexpr uint32_t kDeactivating = 3;  // a value of NMActiveConnectionState

class DbusNetworkManager final : public NetworkManager {
public:
    // Uses a private bus connection, because closing that connection is how we end NetworkManager's
    // Wi-Fi Direct connection.
    DbusNetworkManager() : bus_(open_system_bus()) {}
    ~DbusNetworkManager() override {
        if (bus_ == nullptr)
            return;
        disconnect();
        g_dbus_connection_close_sync(bus_, nullptr, nullptr);
        g_object_unref(bus_);
    }

    bool find_device(const std::string& interface) {
        if (bus_ == nullptr)
            return false;
        const auto reply = call(kService, kPath, kService, "GetDevices", nullptr, "(ao)");
        if (!reply)
            return false;
        g_autofree const char** paths = nullptr;
        g_variant_get(reply->get(), "(^a&o)", &paths);
        for (const char** path = paths; *path != nullptr; ++path) {
            const Variant name = property(*path, kDevice, "Interface", "s");
            if (name && g_variant_get_string(name.get(), nullptr) == "p2p-dev-" + interface &&
                state_of(*path, kDevice) >= kDisconnected)
                device_ = *path;
        }
        kLog.debug("NetworkManager: the P2P device of {} is {}", interface,
                   device_.empty() ? "not managed" : device_);
        return !device_.empty();
    }

    Result<> connect(const std::string& peer, std::span<const uint8_t> subelements,
                     Deadline deadline, int cancel) override {
        // NetworkManager overwrites wpa_supplicant's Wi-Fi Display element, so it must be given
        // ours.
        GVariant* element = g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, subelements.data(),
                                                      subelements.size(), 1);
        GVariant* request = g_variant_new_parsed(
            "({'connection': {'id': <'Castport'>, 'type': <'wifi-p2p'>, 'autoconnect': <false>},"
            "  'wifi-p2p': {'peer': <%s>, 'wfd-ies': <%@ay>},"
            "  'ipv4': {'method': <'disabled'>}, 'ipv6': {'method': <'disabled'>}},"
            " %o, objectpath '/', {'persist': <'volatile'>, 'bind-activation': <'dbus-client'>})",
            peer.c_str(), element, device_.c_str());
        const auto reply =
            call(kService, kPath, kService, "AddAndActivateConnection2", request, "(ooa{sv})");
        if (!reply)
            return fail(reply.error());
        const char* active = nullptr;
        g_variant_get_child(reply->get(), 1, "&o", &active);
        active_ = active;
        kLog.debug("NetworkManager: activating {} for the peer {}", active_, peer);
        return await(kConfiguring, deadline, cancel).map([&] { await_supplicant(); });
    }

    void disconnect() override {
        if (active_.empty())
            return;
        std::ignore = call(kService, kPath, kService, "DeactivateConnection",
                           g_variant_new("(o)", active_.c_str()), "()");
        const Deadline deadline = deadline_after(kDisconnectLimit);
        while (state_of(device_, kDevice) > kDisconnected &&
               std::chrono::steady_clock::now() < deadline)
            std::this_thread::sleep_for(kPollPeriod);
        active_.clear();
        await_supplicant();
    }

    Result<> await_activation(Deadline deadline, int cancel) override {
        return await(kActivated, deadline, cancel);
    }

private:
    // The bus delivers messages in order. Once wpa_supplicant answers this call, it has therefore
    // received what NetworkManager sent earlier.
    void await_supplicant() const {
        std::ignore = property_of("fi.w1.wpa_supplicant1", "/fi/w1/wpa_supplicant1",
                                  "fi.w1.wpa_supplicant1", "DebugLevel");
    }

    Result<Variant> property_of(const char* service, const std::string& path, const char* interface,
                                const char* name) const {
        return call(service, path, "org.freedesktop.DBus.Properties", "Get",
                    g_variant_new("(ss)", interface, name), "(v)");
    }

    Result<Variant> call(const char* service, const std::string& path, const char* interface,
                         const char* method, GVariant* arguments, const char* reply_type) const {
        g_autoptr(GError) error = nullptr;
        GVariant* reply = g_dbus_connection_call_sync(
            bus_, service, path.c_str(), interface, method, arguments, G_VARIANT_TYPE(reply_type),
            G_DBUS_CALL_FLAGS_NO_AUTO_START, -1, nullptr, &error);
        if (reply != nullptr)
            return Variant(reply, g_variant_unref);
        kLog.debug("NetworkManager: {} on {} failed: {}", method, path, error->message);
        g_dbus_error_strip_remote_error(error);
        return fail("NetworkManager does not allow the connection: " + printable(error->message),
                    EPERM);
    }

    // Returns null if the property is missing or has another type.
    Variant property(const std::string& path, const char* interface, const char* name,
                     const char* type) const {
        const auto reply = property_of(kService, path, interface, name);
        GVariant* value = nullptr;
        if (reply)
            g_variant_get(reply->get(), "(v)", &value);
        Variant owned(value, g_variant_unref);
        if (owned && !g_variant_is_of_type(value, G_VARIANT_TYPE(type)))
            owned.reset();
        return owned;
    }

    uint32_t state_of(const std::string& path, const char* interface,
                      uint32_t otherwise = 0) const {
        const Variant state = property(path, interface, "State", "u");
        return state ? g_variant_get_uint32(state.get()) : otherwise;
    }

    // The device may still show the state of an earlier connection, so this also checks which
    // connection is active.
    Result<> await(State wanted, Deadline deadline, int cancel) const {
        uint32_t logged_state = 0;
        while (std::chrono::steady_clock::now() < deadline &&
               state_of(active_, kActive, kDeactivating) < kDeactivating) {
            const Variant current = property(device_, kDevice, "ActiveConnection", "o");
            const uint32_t state = state_of(device_, kDevice);
            if (std::exchange(logged_state, state) != state)
                kLog.debug("NetworkManager: the device is in state {}", state);
            if (current && g_variant_get_string(current.get(), nullptr) == active_ &&
                state >= wanted && state <= kActivated)
                return {};
            if (wait_readable(cancel, kPollPeriod))
                return fail("cancelled", ECANCELED);
        }
        return fail(
            "NetworkManager gave up on the connection, because the TV joined too late; connect "
            "again, and accept at once if the TV asks",
            ENETDOWN);
    }

    GDBusConnection* bus_ = nullptr;
    std::string device_;
    std::string active_;
};

}  // namespace

std::unique_ptr<NetworkManager> NetworkManager::of(const std::string& interface) {
    auto manager = std::make_unique<DbusNetworkManager>();
    return manager->find_device(interface) ? std::move(manager) : nullptr;
}

}  // namespace castport::link
