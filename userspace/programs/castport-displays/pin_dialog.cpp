// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-displays/pin_dialog.h"

#include <glib/gi18n-lib.h>

#include <utility>

namespace castport::displays {

void PinDialog::open(const std::string& problem) {
    close();
    dialog_ = adw_message_dialog_new(
        parent_, _("Enter the PIN"),
        problem.empty() ? _("Type the digits that the TV shows.") : problem.c_str());
    auto* dialog = ADW_MESSAGE_DIALOG(dialog_);
    adw_message_dialog_add_responses(dialog, "cancel", _("_Cancel"), "pair", _("_Pair"), nullptr);
    adw_message_dialog_set_response_appearance(dialog, "pair", ADW_RESPONSE_SUGGESTED);
    adw_message_dialog_set_default_response(dialog, "pair");
    adw_message_dialog_set_close_response(dialog, "cancel");

    auto* entry = GTK_WIDGET(g_object_new(GTK_TYPE_ENTRY, "activates-default", TRUE,
                                          "input-purpose", GTK_INPUT_PURPOSE_DIGITS, "max-length",
                                          16, "xalign", 0.5F, nullptr));
    set_accessible_name(entry, _("PIN"));
    adw_message_dialog_set_extra_child(dialog, entry);
    g_signal_connect(dialog, "response",
                     G_CALLBACK(+[](AdwMessageDialog*, const char* response, PinDialog* self) {
                         self->respond(response);
                     }),
                     this);
    gtk_window_present(GTK_WINDOW(dialog));
    gtk_widget_grab_focus(entry);
}

void PinDialog::close() {
    if (GtkWidget* dialog = std::exchange(dialog_, nullptr)) {
        g_signal_handlers_disconnect_by_data(dialog, this);
        gtk_window_destroy(GTK_WINDOW(dialog));
    }
}

// The dialog closes by itself. If the connection has ended meanwhile, Connect's reply says why.
void PinDialog::respond(std::string_view response) {
    auto* dialog = ADW_MESSAGE_DIALOG(std::exchange(dialog_, nullptr));
    g_signal_handlers_disconnect_by_data(dialog, this);
    if (response != "pair")
        return daemon_.call("Cancel", nullptr, {});
    const char* pin =
        gtk_editable_get_text(GTK_EDITABLE(adw_message_dialog_get_extra_child(dialog)));
    daemon_.call("ProvidePin", g_variant_new("(s)", pin), [this](const Result<GVariant*>& reply) {
        if (!reply && reply.error().code == EINVAL)
            open(_("That is not a valid PIN. Check its 4 or 8 digits, and type it again."));
    });
}

}  // namespace castport::displays
