// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/watch.h"

#include <glib-unix.h>
#include <unistd.h>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/dbus/api.h"
#include "userspace/programs/castport/bus_json.h"
#include "userspace/programs/castport/client.h"

namespace castport::remote {
namespace {

class StatusWatch {
public:
    StatusWatch(const Client& client, int signals)
        : client_(client),
          bus_(g_dbus_proxy_get_connection(G_DBUS_PROXY(client.proxy()))),
          subscription_(g_dbus_connection_signal_subscribe(
              bus_, api::kName, "org.freedesktop.DBus.Properties", "PropertiesChanged", api::kPath,
              nullptr, G_DBUS_SIGNAL_FLAGS_NONE, on_change, this, nullptr)),
          source_(g_unix_fd_add(signals, G_IO_IN, on_signal, this)) {
        g_signal_connect(client.proxy(), "notify::g-name-owner", G_CALLBACK(on_owner), this);
    }
    StatusWatch(const StatusWatch&) = delete;
    StatusWatch& operator=(const StatusWatch&) = delete;
    ~StatusWatch() {
        g_signal_handlers_disconnect_by_data(client_.proxy(), this);
        g_dbus_connection_signal_unsubscribe(bus_, subscription_);
        g_source_remove(source_);
    }

    Result<> run(const Options& options) {
        if (auto fetched = client_.fetch_properties(); !fetched)
            return fetched;
        const char* between = isatty(STDOUT_FILENO) != 0 ? "\033[H\033[2J" : "\n";
        for (std::string shown; !interrupted_; g_main_context_iteration(nullptr, TRUE)) {
            if (daemon_has_gone_)
                return fail("castportd has stopped; see `journalctl -u castportd`");
            const auto status = status_from_properties(client_.proxy());
            if (!status)
                return fail(status.error());
            const std::string text = options.json
                                         ? status->dump() + "\n"
                                         : between + describe_status(*status, options.verbose);
            if (std::exchange(shown, text) == text)
                continue;
            if (auto written = write_all(STDOUT_FILENO, text); !written)
                return written;
        }
        return {};
    }

private:
    static void on_change(GDBusConnection* /*bus*/, const char* /*sender*/, const char* /*path*/,
                          const char* /*interface*/, const char* /*signal*/, GVariant* arguments,
                          gpointer self) {
        if (!g_variant_is_of_type(arguments, G_VARIANT_TYPE("(sa{sv}as)")))
            return;
        g_autoptr(GVariant) changed = g_variant_get_child_value(arguments, 1);
        static_cast<StatusWatch*>(self)->client_.store_properties(changed);
    }

    static void on_owner(GDBusProxy* proxy, GParamSpec* /*property*/, gpointer self) {
        g_autofree char* owner = g_dbus_proxy_get_name_owner(proxy);
        static_cast<StatusWatch*>(self)->daemon_has_gone_ |= owner == nullptr;
    }

    static gboolean on_signal(int /*fd*/, GIOCondition /*condition*/, gpointer self) {
        static_cast<StatusWatch*>(self)->interrupted_ = true;
        return G_SOURCE_CONTINUE;
    }

    const Client& client_;
    GDBusConnection* const bus_;
    const unsigned subscription_;
    const unsigned source_;
    bool interrupted_ = false;
    bool daemon_has_gone_ = false;
};

}  // namespace

Result<> watch_status(const Options& options) {
    // This must come before GDBus starts its thread, which inherits the signal mask.
    return catch_stop_signals().and_then([&](const Fd& signals) {
        return Client::open().and_then(
            [&](const auto& client) { return StatusWatch(*client, signals.get()).run(options); });
    });
}

}  // namespace castport::remote
