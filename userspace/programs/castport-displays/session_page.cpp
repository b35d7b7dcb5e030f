// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-displays/session_page.h"

#include <gio/gdesktopappinfo.h>
#include <glib/gi18n-lib.h>

#include <algorithm>
#include <array>

namespace castport::displays {
namespace {

// In the order of the list in window.ui.
constexpr std::array<std::string_view, 3> kProfiles{"work", "game", "video"};

constexpr std::array kDisplaySettings{
    "gnome-display-panel.desktop",      "kcm_kscreen.desktop",
    "cinnamon-display-panel.desktop",   "xfce-display-settings.desktop",
    "mate-display-properties.desktop",  "lxqt-config-monitor.desktop",
    "network.cycles.wdisplays.desktop", "arandr.desktop"};

const char* describe_profile(std::string_view profile) {
    if (profile == "game")
        return _("The shortest delay");
    return profile == "video" ? _("Smooth, with the sound in step")
                              : _("A short delay, for typing and pointing");
}

std::string describe_mode(GVariant* mode) {
    guint16 width = 0;
    guint16 height = 0;
    guint16 rate = 0;
    g_variant_get(mode, "(qqq)", &width, &height, &rate);
    // Translators: a width, a height and a frame rate.
    g_autofree char* text = g_strdup_printf(_("%u × %u at %u Hz"), width, height, rate);
    return width != 0 ? text : _("The TV has no screen plugged in");
}

std::string describe_link(CastportDaemon* daemon) {
    const double loss = castport_daemon_get_loss_percent(daemon);
    const char* quality = loss < 0   ? _("Quality not reported")
                          : loss < 1 ? _("Good")
                          : loss < 5 ? _("Fair")
                                     : _("Poor");
    const bool direct = g_strcmp0(castport_daemon_get_transport(daemon), "direct") == 0;
    // Translators: the link's quality, its bit rate, and its kind.
    g_autofree char* text = g_strdup_printf(_("%s · %.1f Mbit/s · %s"), quality,
                                            castport_daemon_get_bitrate_kbps(daemon) / 1000.0,
                                            direct ? _("Wi-Fi Direct") : _("Not encrypted"));
    return text;
}

}  // namespace

SessionPage::SessionPage(const Widgets& widgets, const Daemon& daemon,
                         std::function<void(const Error&)> on_error)
    : widgets_(widgets), daemon_(daemon), on_error_(std::move(on_error)) {
    on_signal(widgets["profile"], "notify::selected", [this] {
        if (const guint index = adw_combo_row_get_selected(ADW_COMBO_ROW(widgets_["profile"]));
            !updating_ && index < kProfiles.size())
            change(g_variant_new_parsed("({'latency': <%s>},)",
                                        std::string(kProfiles[index]).c_str()));
    });
    on_signal(widgets["sound"], "notify::active", [this] {
        if (!updating_)
            change(g_variant_new_parsed(gtk_switch_get_active(GTK_SWITCH(widgets_["sound"]))
                                            ? "({'sound-on-tv': <true>, 'mute': <false>},)"
                                            : "({'sound-on-tv': <false>},)"));
    });
    on_signal(widgets["settings"], "clicked", [this] { open_display_settings(); });
    on_signal(widgets["disconnect"], "clicked", [this] {
        daemon_.call("Disconnect", nullptr, [this](const Result<GVariant*>& reply) {
            if (!reply)
                on_error_(reply.error());
        });
    });
}

void SessionPage::update() {
    if (daemon_.state() != "connected")
        return;
    CastportDaemon* daemon = daemon_.proxy();
    widgets_.set_label("connected_name", castport_daemon_get_sink_name(daemon));
    gtk_widget_set_visible(widgets_.widget("blank"), castport_daemon_get_blank(daemon));
    adw_action_row_set_subtitle(ADW_ACTION_ROW(widgets_["mode"]),
                                describe_mode(castport_daemon_get_mode(daemon)).c_str());
    adw_action_row_set_subtitle(ADW_ACTION_ROW(widgets_["link"]), describe_link(daemon).c_str());
    GVariant* settings = castport_daemon_get_settings(daemon);
    if (pending_changes_ > 0 || settings == nullptr)
        return;

    const std::string profile = text_in(settings, "latency");
    gboolean on_tv = FALSE;
    gboolean muted = FALSE;
    g_variant_lookup(settings, "sound-on-tv", "b", &on_tv);
    g_variant_lookup(settings, "mute", "b", &muted);
    updating_ = true;
    adw_combo_row_set_selected(ADW_COMBO_ROW(widgets_["profile"]),
                               std::ranges::find(kProfiles, profile) - kProfiles.begin());
    gtk_switch_set_active(GTK_SWITCH(widgets_["sound"]), on_tv && !muted);
    updating_ = false;
    adw_action_row_set_subtitle(ADW_ACTION_ROW(widgets_["profile"]), describe_profile(profile));
    adw_action_row_set_subtitle(ADW_ACTION_ROW(widgets_["sound_row"]),
                                g_strcmp0(castport_daemon_get_sound_device(daemon), "") == 0
                                    ? _("This connection has no sound output")
                                    : "");
}

void SessionPage::change(GVariant* settings) {
    ++pending_changes_;
    daemon_.call("Set", settings, [this](const Result<GVariant*>& reply) {
        --pending_changes_;
        update();
        if (!reply)
            on_error_(reply.error());
    });
}

// This desktop's own program comes first.
void SessionPage::open_display_settings() const {
    for (const bool any_desktop : {false, true}) {
        for (const char* id : kDisplaySettings) {
            g_autoptr(GDesktopAppInfo) program = g_desktop_app_info_new(id);
            if (program == nullptr ||
                !(any_desktop || g_desktop_app_info_get_show_in(program, nullptr)))
                continue;
            g_autoptr(GdkAppLaunchContext) context =
                gdk_display_get_app_launch_context(gdk_display_get_default());
            if (g_app_info_launch(G_APP_INFO(program), nullptr, G_APP_LAUNCH_CONTEXT(context),
                                  nullptr))
                return;
        }
    }
    on_error_({_("No program for display settings was found")});
}

}  // namespace castport::displays
