// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-displays/window.h"

#include <glib/gi18n-lib.h>

#include <array>
#include <utility>

namespace castport::displays {
namespace {

// A scan takes the radio from the Wi-Fi network, so the network gets a turn between two scans.
constexpr unsigned kMsBetweenScans = 2000;

// The daemon's messages are phrases for a terminal. A program's name keeps its lower case.
std::string as_sentence(std::string text) {
    if (text.empty())
        return text;
    const std::string first_word = text.substr(0, text.find(' '));
    if (first_word.find_first_of("_0123456789") == std::string::npos && first_word != "iwd")
        text[0] = g_ascii_toupper(text[0]);
    return text.ends_with('.') ? text : text + ".";
}

}  // namespace

Window::Window(GtkApplication* application)
    : builder_(gtk_builder_new_from_resource("/org/castport/Displays/window.ui"), g_object_unref),
      tvs_(
          widgets_, [this](const Tv& tv) { connect(tv); }, [this](const Tv& tv) { forget(tv); }),
      session_(widgets_, daemon_, [this](const Error& error) { show_toast(error); }),
      pin_(GTK_WINDOW(widgets_["window"]), daemon_) {
    gtk_window_set_application(GTK_WINDOW(widgets_["window"]), application);
    // Leaving the bus cancels a pending Connect. A session goes on.
    g_signal_connect(widgets_["window"], "close-request",
                     G_CALLBACK(+[](GtkWindow*, GApplication* quitting) -> gboolean {
                         g_application_quit(quitting);
                         return TRUE;
                     }),
                     application);
    on_signal(widgets_["cancel"], "clicked",
              [this] { daemon_.call(connecting_ ? "Cancel" : "Disconnect", nullptr, {}); });
    on_signal(widgets_["back"], "clicked", [this] {
        failed_ = false;
        update();
    });
    on_signal(widgets_["retry"], "clicked", [this] {
        failed_ = false;
        if (chosen_)
            connect(Tv(*chosen_));
        else
            update();
    });
    listen_to_daemon();
    update();
}

void Window::listen_to_daemon() {
    CastportDaemon* proxy = daemon_.proxy();
    if (proxy == nullptr)
        return;
    on_signal(proxy, "g-properties-changed", [this] { update(); });
    on_signal(proxy, "pin-requested", [this] { pin_.open(); });
    g_signal_connect(
        proxy, "sink-found",
        G_CALLBACK(+[](CastportDaemon*, GVariant* sink, TvList* tvs) { tvs->add_seen(sink); }),
        &tvs_);
    g_signal_connect(proxy, "step",
                     G_CALLBACK(+[](CastportDaemon*, const char* text, Window* self) {
                         self->widgets_.set_label("step", text);
                     }),
                     this);
}

void Window::update() {
    const std::string before = std::exchange(state_, daemon_.state());
    if (before == "connected" && state_ == "idle") {
        const char* reason = castport_daemon_get_last_end(daemon_.proxy());
        return show_failure(
            _("The TV Was Disconnected"),
            {reason != nullptr ? reason : _("the Castport service has stopped"), ECONNRESET});
    }
    failed_ = failed_ && state_ == "idle";
    if (state_ == "connected") {
        session_.update();
        return show(Page::Connected);
    }
    if (state_ == "idle" && !connecting_)
        return show(failed_ ? Page::Failure : Page::List);

    // Another program, or the daemon itself, may be connecting.
    const char* name = state_ != "idle" ? castport_daemon_get_sink_name(daemon_.proxy()) : "";
    widgets_.set_label("connecting_name", connecting_ ? chosen_->title() : name);
    if (!connecting_ || state_ == "disconnecting")
        widgets_.set_label("step",
                           state_ == "disconnecting" ? _("Disconnecting") : _("Connecting"));
    show(Page::Connecting);
}

void Window::show(Page page) {
    if (std::exchange(page_, page) == page)
        return;
    constexpr std::array kPages{"list", "connecting", "connected", "failure"};
    constexpr std::array kFirstControls{"", "cancel", "profile", "retry"};
    GtkStack* pages = GTK_STACK(widgets_["pages"]);
    const std::string_view shown = kPages.at(static_cast<size_t>(page));
    // A screen reader would find the other pages too, unless they are hidden.
    for (const char* name : kPages)
        gtk_widget_set_visible(gtk_stack_get_child_by_name(pages, name), name == shown);
    if (page != Page::List) {
        gtk_widget_grab_focus(widgets_.widget(kFirstControls.at(static_cast<size_t>(page))));
        return;
    }
    chosen_.reset();
    tvs_.grab_focus();
    load_remembered();
    if (!scan_trouble_)
        diagnose("notice");
    scan();
}

void Window::scan() {
    if (page_ == Page::List && !std::exchange(scanning_, true))
        daemon_.call("Scan", g_variant_new("(u)", 0),
                     [this](const auto& reply) { scanned(reply); });
}

void Window::scanned(const Result<GVariant*>& reply) {
    const int code = reply ? 0 : reply.error().code;
    if ((code == EACCES || code == ESRCH) && page_ == Page::List) {
        scanning_ = false;
        return show_failure(_("Cannot Look for TVs"), reply.error());
    }
    if (page_ == Page::List && code == 0) {
        std::string trouble = reply ? "" : reply.error().message;
        if (reply) {
            g_autoptr(GVariant) sinks = g_variant_get_child_value(*reply, 0);
            g_autoptr(GVariant) warnings = g_variant_get_child_value(*reply, 1);
            g_autofree char* text = g_variant_print(warnings, FALSE);
            tvs_.set_seen(sinks);
            trouble = text;
        }
        // The doctor's advice is renewed when something changes, as when Wi-Fi is turned on.
        if (std::exchange(scan_trouble_, trouble).value_or(reply ? trouble : "") != trouble)
            diagnose("notice", reply ? "" : as_sentence(trouble));
    }
    g_timeout_add_once(
        kMsBetweenScans,
        [](gpointer data) {
            auto& self = *static_cast<Window*>(data);
            self.scanning_ = false;
            self.scan();
        },
        this);
}

void Window::load_remembered() {
    daemon_.call("ListRemembered", nullptr, [this](const Result<GVariant*>& reply) {
        g_autoptr(GVariant) sinks = reply ? g_variant_get_child_value(*reply, 0) : nullptr;
        if (reply)
            tvs_.set_remembered(sinks);
        else if (reply.error().code == 0)
            show_toast(reply.error());
    });
}

void Window::connect(const Tv& tv) {
    chosen_ = tv;
    connecting_ = true;
    widgets_.set_label("step", _("Connecting"));
    update();
    daemon_.call("Connect", g_variant_new_parsed("(%s, @a{sv} {})", tv.target.c_str()),
                 [this](const Result<GVariant*>& reply) {
                     connecting_ = false;
                     pin_.close();
                     if (!reply && reply.error().code != ECANCELED)
                         show_failure(_("Could Not Connect"), reply.error());
                     else
                         update();
                 });
}

void Window::forget(const Tv& tv) {
    const std::string& which = tv.direct_address.empty() ? tv.title() : tv.direct_address;
    daemon_.call("Forget", g_variant_new("(s)", which.c_str()),
                 [this](const Result<GVariant*>& reply) {
                     if (!reply)
                         show_toast(reply.error());
                     tvs_.grab_focus();
                     load_remembered();
                 });
}

// A message is the cause, and then the remedy after a semicolon.
void Window::show_failure(const std::string& title, const Error& error) {
    const size_t cut = error.message.find("; ");
    widgets_.set_label("failure_title", title);
    widgets_.set_label("cause", as_sentence(error.message.substr(0, cut)));
    widgets_.set_label("remedy",
                       cut != std::string::npos ? as_sentence(error.message.substr(cut + 2)) : "");
    widgets_.set_label("advice", "");
    gtk_widget_set_visible(widgets_.widget("back"), chosen_.has_value());
    // After a session, the doctor has nothing to add.
    if (error.code != ECONNRESET)
        diagnose("advice");
    failed_ = true;
    update();
}

void Window::show_toast(const Error& error) const {
    g_autofree char* markup = g_markup_escape_text(as_sentence(error.message).c_str(), -1);
    adw_toast_overlay_add_toast(ADW_TOAST_OVERLAY(widgets_["toasts"]), adw_toast_new(markup));
}

// Shows the first failure that the doctor finds, because later failures often follow from it.
void Window::diagnose(const char* label, const std::string& otherwise) {
    daemon_.call("Diagnose", nullptr, [=, this](const Result<GVariant*>& reply) {
        g_autoptr(GVariant) problems = reply ? g_variant_get_child_value(*reply, 0) : nullptr;
        for (size_t i = 0; reply && i < g_variant_n_children(problems); ++i) {
            g_autoptr(GVariant) problem = g_variant_get_child_value(problems, i);
            if (text_in(problem, "status") == "failure")
                return widgets_.set_label(label, as_sentence(text_in(problem, "detail")) + "\n" +
                                                     as_sentence(text_in(problem, "remedy")));
        }
        widgets_.set_label(label, otherwise);
    });
}

}  // namespace castport::displays
