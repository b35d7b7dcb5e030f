// SPDX-License-Identifier: MIT
// castport-displays: a window for choosing a TV.
#include <glib/gi18n-lib.h>

#include <array>
#include <clocale>

#include "userspace/lib/dbus/agent.h"
#include "userspace/programs/castport-displays/window.h"

int main(int argc, char** argv) {
    using namespace castport::displays;
    std::setlocale(LC_ALL, "");
    bindtextdomain(GETTEXT_PACKAGE, LOCALEDIR);
    bind_textdomain_codeset(GETTEXT_PACKAGE, "UTF-8");
    g_set_application_name(_("Wireless Displays"));

    constexpr const char* kId = "org.castport.Displays";
    g_autoptr(AdwApplication) application = adw_application_new(kId, G_APPLICATION_DEFAULT_FLAGS);
    constexpr std::array<const char*, 3> kCloseKeys{"<Control>w", "<Control>q"};
    gtk_application_set_accels_for_action(GTK_APPLICATION(application), "window.close",
                                          kCloseKeys.data());

    std::optional<Window> window;
    on_signal(application, "activate", [&] {
        if (!window) {
            gtk_window_set_default_icon_name(kId);
            castport::api::start_agent();
            window.emplace(GTK_APPLICATION(application));
        }
        window->present();
    });
    return g_application_run(G_APPLICATION(application), argc, argv);
}
