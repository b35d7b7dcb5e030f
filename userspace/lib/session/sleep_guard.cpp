// SPDX-License-Identifier: MIT
#include "userspace/lib/session/sleep_guard.h"

#include <gio/gio.h>
#include <gio/gunixfdlist.h>

#include <thread>

namespace castport {
namespace {

constexpr const char* kName = "org.freedesktop.login1";
constexpr const char* kPath = "/org/freedesktop/login1";
constexpr const char* kInterface = "org.freedesktop.login1.Manager";

// A lock of logind's. The call has no GCancellable, because GDBus can leak descriptors if a call is
// cancelled just as its reply arrives. Closing the connection ends the call.
class Inhibitor {
public:
    Inhibitor(GDBusConnection* bus, const char* what, const char* why, const char* how) {
        g_dbus_connection_call_with_unix_fd_list(
            bus, kName, kPath, kInterface, "Inhibit",
            g_variant_new("(ssss)", what, "Castport", why, how), G_VARIANT_TYPE("(h)"),
            G_DBUS_CALL_FLAGS_NO_AUTO_START, -1, nullptr, nullptr, on_reply, this);
    }
    Inhibitor(const Inhibitor&) = delete;
    Inhibitor& operator=(const Inhibitor&) = delete;

    // The object must live until this is true.
    bool is_answered() const { return is_answered_; }

private:
    static void on_reply(GObject* bus, GAsyncResult* result, gpointer data) {
        auto& self = *static_cast<Inhibitor*>(data);
        g_autoptr(GUnixFDList) fds = nullptr;
        g_autoptr(GVariant) reply = g_dbus_connection_call_with_unix_fd_list_finish(
            G_DBUS_CONNECTION(bus), &fds, result, nullptr);
        if (reply != nullptr && fds != nullptr && g_unix_fd_list_get_length(fds) != 0)
            self.lock_.reset(g_unix_fd_list_get(fds, 0, nullptr));
        self.is_answered_ = true;
    }

    Fd lock_;
    bool is_answered_ = false;
};

void on_prepare_for_sleep(GDBusConnection* /*bus*/, const char* /*sender*/, const char* /*path*/,
                          const char* /*interface*/, const char* /*signal*/, GVariant* arguments,
                          gpointer sleeping) {
    gboolean starting = FALSE;
    if (g_variant_is_of_type(arguments, G_VARIANT_TYPE("(b)")))
        g_variant_get(arguments, "(b)", &starting);
    if (starting)
        static_cast<Event*>(sleeping)->set();
}

}  // namespace

// Has its own thread and connection, so that a slow bus does not delay the session.
class SleepGuard::Watch {
public:
    explicit Watch(Event& sleeping) : thread_([this, &sleeping] { run(sleeping); }) {}
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;
    ~Watch() {
        g_cancellable_cancel(cancel_);
        g_main_context_wakeup(context_);
        thread_.join();
        g_object_unref(cancel_);
        g_main_context_unref(context_);
    }

private:
    void run(Event& sleeping) {
        g_autoptr(GMainContextPusher) pushed [[maybe_unused]] = g_main_context_pusher_new(context_);
        g_autofree char* address =
            g_dbus_address_get_for_bus_sync(G_BUS_TYPE_SYSTEM, cancel_, nullptr);
        if (address == nullptr)
            return;
        g_autoptr(GDBusConnection) bus = g_dbus_connection_new_for_address_sync(
            address,
            static_cast<GDBusConnectionFlags>(G_DBUS_CONNECTION_FLAGS_AUTHENTICATION_CLIENT |
                                              G_DBUS_CONNECTION_FLAGS_MESSAGE_BUS_CONNECTION),
            nullptr, cancel_, nullptr);
        if (bus == nullptr)
            return;
        bool closed = false;
        g_signal_connect_swapped(bus, "closed", G_CALLBACK(+[](bool* flag) { *flag = true; }),
                                 &closed);
        const guint subscription = g_dbus_connection_signal_subscribe(
            bus, kName, kInterface, "PrepareForSleep", kPath, nullptr, G_DBUS_SIGNAL_FLAGS_NONE,
            on_prepare_for_sleep, &sleeping, nullptr);
        Inhibitor sleep(bus, "sleep", "Disconnecting the wireless display", "delay");
        Inhibitor lid(bus, "handle-lid-switch", "A wireless display is in use", "block");
        while (!g_cancellable_is_cancelled(cancel_))
            g_main_context_iteration(context_, TRUE);
        g_dbus_connection_signal_unsubscribe(bus, subscription);
        g_dbus_connection_close_sync(bus, nullptr, nullptr);
        // Queued callbacks keep the connection alive, and the connection keeps the context's
        // descriptor open. Run them, so that nothing leaks.
        while (!closed || !sleep.is_answered() || !lid.is_answered())
            g_main_context_iteration(context_, TRUE);
        while (g_main_context_iteration(context_, FALSE)) {
        }
    }

    GMainContext* context_ = g_main_context_new();
    GCancellable* cancel_ = g_cancellable_new();
    std::thread thread_;
};

SleepGuard::SleepGuard() : watch_(std::make_unique<Watch>(sleeping_)) {}

SleepGuard::~SleepGuard() = default;

}  // namespace castport
