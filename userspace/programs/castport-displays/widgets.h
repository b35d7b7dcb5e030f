// SPDX-License-Identifier: MIT
#pragma once

#include <adwaita.h>

#include <functional>
#include <string>

namespace castport::displays {

// The objects of window.ui, by their ids.
class Widgets {
public:
    explicit Widgets(GtkBuilder* builder) : builder_(builder) {}

    GObject* operator[](const char* id) const { return gtk_builder_get_object(builder_, id); }
    GtkWidget* widget(const char* id) const { return GTK_WIDGET((*this)[id]); }
    // Shows plain text, and hides the label if there is none.
    void set_label(const char* id, const std::string& text) const {
        gtk_label_set_text(GTK_LABEL((*this)[id]), text.c_str());
        gtk_widget_set_visible(widget(id), !text.empty());
    }

private:
    GtkBuilder* builder_;
};

// Calls `handler` for a signal that returns nothing, without the signal's arguments.
inline void on_signal(gpointer object, const char* signal, std::function<void()> handler) {
    using Handler = std::function<void()>;
    g_signal_connect_data(
        object, signal, G_CALLBACK(+[](Handler* call) { (*call)(); }),
        new Handler(std::move(handler)),
        [](gpointer call, GClosure*) { delete static_cast<Handler*>(call); }, G_CONNECT_SWAPPED);
}

inline void set_accessible_name(GtkWidget* widget, const std::string& name) {
    gtk_accessible_reset_relation(GTK_ACCESSIBLE(widget), GTK_ACCESSIBLE_RELATION_LABELLED_BY);
    gtk_accessible_update_property(GTK_ACCESSIBLE(widget), GTK_ACCESSIBLE_PROPERTY_LABEL,
                                   name.c_str(), -1);
}

// Puts `text` in place of the %s in a translated message.
inline std::string fill_in(std::string message, const std::string& text) {
    const size_t at = message.find("%s");
    return at != std::string::npos ? message.replace(at, 2, text) : message;
}

}  // namespace castport::displays
