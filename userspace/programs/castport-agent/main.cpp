// SPDX-License-Identifier: MIT
// castport-agent runs in a user's login. It moves the sound to the TV during a session, and says
// when a session ends by itself.
#include <glib-unix.h>
#include <glib/gi18n-lib.h>

#include <clocale>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/dbus/api.h"
#include "userspace/lib/dbus/generated.h"
#include "userspace/programs/castport-agent/log.h"
#include "userspace/programs/castport-agent/notification.h"
#include "userspace/programs/castport-agent/tv_output.h"

namespace castport::agent {
namespace {

constexpr unsigned kRepairPeriodSeconds = 5;

// A proxy's property is null while the daemon is not running.
std::string text_of(const char* property) {
    return property != nullptr ? property : "";
}

class Agent {
public:
    Agent(CastportDaemon* daemon, GDBusConnection* session_bus)
        : daemon_(daemon), session_bus_(session_bus) {
        g_signal_connect_data(daemon, "g-properties-changed",
                              G_CALLBACK(+[](Agent* self) { self->update(); }), this, nullptr,
                              G_CONNECT_SWAPPED);
        update();
    }
    Agent(const Agent&) = delete;
    Agent& operator=(const Agent&) = delete;
    ~Agent() {
        g_signal_handlers_disconnect_by_data(daemon_, this);
        g_clear_handle_id(&timer_, g_source_remove);
    }

private:
    void update() {
        const std::string state = text_of(castport_daemon_get_state(daemon_));
        const bool connected = state == "connected";
        if (connected) {
            tv_name_ = text_of(castport_daemon_get_sink_name(daemon_));
            if (tv_name_.empty())
                tv_name_ = _("TV");
        }
        follow_sound(connected);
        // A session that somebody ends on purpose goes through "disconnecting".
        if (std::exchange(was_connected_, connected) && (state == "idle" || state.empty()))
            notify_end(session_bus_, tv_name_,
                       state.empty() ? _("the Castport service has stopped")
                                     : text_of(castport_daemon_get_last_end(daemon_)));
    }

    void follow_sound(bool connected) {
        gboolean wanted = FALSE;
        const std::string device =
            connected ? text_of(castport_daemon_get_sound_device(daemon_)) : "";
        if (!device.empty())
            g_variant_lookup(castport_daemon_get_settings(daemon_), "sound-on-tv", "b", &wanted);
        output_.follow(wanted ? std::optional(TvOutput::Tv{device, tv_name_}) : std::nullopt);
        if (!wanted)
            g_clear_handle_id(&timer_, g_source_remove);
        else if (timer_ == 0)
            timer_ = g_timeout_add_seconds(
                kRepairPeriodSeconds,
                [](gpointer output) -> gboolean {
                    static_cast<TvOutput*>(output)->repair();
                    return G_SOURCE_CONTINUE;
                },
                &output_);
    }

    CastportDaemon* const daemon_;
    GDBusConnection* const session_bus_;
    TvOutput output_;
    std::string tv_name_;
    bool was_connected_ = false;
    unsigned timer_ = 0;
};

Result<> serve() {
    const auto signals = catch_stop_signals();
    if (!signals)
        return fail(signals.error());
    g_autoptr(GError) error = nullptr;
    g_autoptr(GDBusConnection) bus = g_bus_get_sync(G_BUS_TYPE_SESSION, nullptr, &error);
    if (bus == nullptr)
        return fail(std::string("cannot reach the session bus: ") + error->message);
    g_dbus_connection_set_exit_on_close(bus, FALSE);

    enum class Name : uint8_t { Requested, Ours, Lost } name = Name::Requested;
    g_bus_own_name_on_connection(
        bus, api::kAgentName, G_BUS_NAME_OWNER_FLAGS_DO_NOT_QUEUE,
        [](GDBusConnection*, const char*, gpointer state) {
            *static_cast<Name*>(state) = Name::Ours;
        },
        [](GDBusConnection*, const char*, gpointer state) {
            *static_cast<Name*>(state) = Name::Lost;
        },
        &name, nullptr);
    while (name == Name::Requested)
        g_main_context_iteration(nullptr, TRUE);
    if (name == Name::Lost)
        return fail("another castport-agent is running in this login");

    GDBusProxy* daemon_proxy = G_DBUS_PROXY(castport_daemon_proxy_new_for_bus_sync(
        G_BUS_TYPE_SYSTEM, G_DBUS_PROXY_FLAGS_DO_NOT_AUTO_START, api::kName, api::kPath, nullptr,
        &error));
    const std::unique_ptr<GDBusProxy, decltype(&g_object_unref)> daemon(daemon_proxy,
                                                                        g_object_unref);
    if (!daemon)
        return fail(std::string("cannot reach the system bus: ") + error->message);
    const Agent agent(CASTPORT_DAEMON(daemon.get()), bus);
    kLog.info("ready");

    bool stopping = false;
    g_unix_fd_add(
        signals->get(), G_IO_IN,
        [](int, GIOCondition, gpointer flag) -> gboolean {
            *static_cast<bool*>(flag) = true;
            return G_SOURCE_REMOVE;
        },
        &stopping);
    while (!stopping && name == Name::Ours)
        g_main_context_iteration(nullptr, TRUE);
    return {};
}

}  // namespace
}  // namespace castport::agent

int main() try {
    std::setlocale(LC_ALL, "");
    bindtextdomain(GETTEXT_PACKAGE, LOCALEDIR);
    bind_textdomain_codeset(GETTEXT_PACKAGE, "UTF-8");
    castport::log::start("castport-agent", false);
    const castport::Result<> served = castport::agent::serve();
    if (!served)
        castport::agent::kLog.error("{}", served.error().message);
    return served ? EXIT_SUCCESS : EXIT_FAILURE;
} catch (const std::exception& error) {
    g_printerr("castport-agent: %s\n", error.what());
    return EXIT_FAILURE;
}
