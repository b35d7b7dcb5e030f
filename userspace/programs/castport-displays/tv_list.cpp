// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-displays/tv_list.h"

#include <glib/gi18n-lib.h>

#include <algorithm>

#include "userspace/programs/castport-displays/daemon.h"

namespace castport::displays {
namespace {

std::vector<Tv> tvs_from(GVariant* sinks) {
    std::vector<Tv> tvs;
    for (size_t i = 0; i < g_variant_n_children(sinks); ++i) {
        g_autoptr(GVariant) sink = g_variant_get_child_value(sinks, i);
        tvs.push_back(Tv::from(sink));
    }
    return tvs;
}

const char* describe(const Tv& tv) {
    if (!tv.seen)
        return _("Not found nearby");
    if (tv.busy)
        return _("In use by another device");
    return tv.on_network ? _("On this network") : _("Wi-Fi Direct");
}

}  // namespace

Tv Tv::from(GVariant* dictionary) {
    gboolean busy = FALSE;
    g_variant_lookup(dictionary, "busy", "b", &busy);
    return {.name = text_in(dictionary, "name"),
            .address = text_in(dictionary, "address"),
            .direct_address = text_in(dictionary, "direct_address"),
            .on_network = !text_in(dictionary, "network_address").empty(),
            .busy = busy != FALSE,
            .target = text_in(dictionary, "target")};
}

bool Tv::is(const Tv& other) const {
    if (!direct_address.empty() && !other.direct_address.empty())
        return direct_address == other.direct_address;
    // A remembered TV keeps its row, and so the keyboard's focus, when its address changes.
    const bool by_address = seen && other.seen && !(remembered && other.remembered);
    return by_address ? address == other.address : title() == other.title();
}

TvList::TvList(const Widgets& widgets, Handler connect, Handler forget)
    : widgets_(widgets),
      box_(GTK_LIST_BOX(widgets["tvs"])),
      connect_(std::move(connect)),
      forget_(std::move(forget)) {
    gtk_list_box_set_sort_func(
        box_,
        [](GtkListBoxRow* a, GtkListBoxRow* b, gpointer self) {
            auto& rows = static_cast<TvList*>(self)->rows_;
            return rows[GTK_WIDGET(a)].position - rows[GTK_WIDGET(b)].position;
        },
        this, nullptr);
}

void TvList::set_remembered(GVariant* sinks) {
    remembered_ = tvs_from(sinks);
    update();
}

void TvList::set_seen(GVariant* sinks) {
    seen_ = tvs_from(sinks);
    for (Tv& tv : seen_)
        tv.seen = true;
    update();
}

void TvList::add_seen(GVariant* sink) {
    Tv tv = Tv::from(sink);
    tv.seen = true;
    std::erase_if(seen_, [&](const Tv& known) { return known.is(tv); });
    seen_.push_back(std::move(tv));
    update();
}

std::vector<Tv> TvList::merged() const {
    std::vector<Tv> others = seen_;
    // An IP address would overrule the daemon's choice of the safer transport, so it is used last.
    for (Tv& tv : others) {
        const bool is_unique =
            !tv.name.empty() && std::ranges::count(seen_, tv.name, &Tv::name) == 1;
        tv.target = tv.on_network && is_unique  ? tv.name
                    : tv.direct_address.empty() ? tv.address
                                                : tv.direct_address;
    }
    std::ranges::sort(others, [](const Tv& a, const Tv& b) {
        const int order = g_utf8_collate(a.title().c_str(), b.title().c_str());
        return order != 0 ? order < 0 : a.address < b.address;
    });

    std::vector<Tv> all = remembered_;
    for (Tv& tv : all) {
        if (const auto nearby =
                std::ranges::find_if(others, [&](const Tv& other) { return other.is(tv); });
            nearby != others.end()) {
            tv = *nearby;
            others.erase(nearby);
        }
        tv.remembered = true;
    }
    all.insert(all.end(), others.begin(), others.end());
    return all;
}

void TvList::update() {
    std::map<GtkWidget*, Row> unused = rows_;
    int position = 0;
    for (const Tv& tv : merged()) {
        const auto old =
            std::ranges::find_if(unused, [&](const auto& row) { return row.second.tv.is(tv); });
        GtkWidget* row = old != unused.end() ? old->first : add_row();
        unused.erase(row);
        show(row, tv, position++);
    }
    for (const auto& [row, content] : unused) {
        gtk_list_box_remove(box_, row);
        rows_.erase(row);
    }
    gtk_list_box_invalidate_sort(box_);
    gtk_widget_set_visible(widgets_.widget("found"), !rows_.empty());
    gtk_widget_set_visible(widgets_.widget("empty"), rows_.empty());
    if (gtk_widget_get_focus_child(GTK_WIDGET(box_)) == nullptr &&
        gtk_widget_get_mapped(GTK_WIDGET(box_)))
        grab_focus();
}

void TvList::grab_focus() const {
    if (GtkListBoxRow* first = gtk_list_box_get_row_at_index(box_, 0))
        gtk_widget_grab_focus(GTK_WIDGET(first));
}

GtkWidget* TvList::add_row() {
    auto* row = GTK_WIDGET(g_object_new(ADW_TYPE_ACTION_ROW, "use-markup", FALSE, "activatable",
                                        TRUE, "title-lines", 2, nullptr));
    adw_action_row_add_prefix(
        ADW_ACTION_ROW(row),
        GTK_WIDGET(g_object_new(GTK_TYPE_IMAGE, "icon-name", "video-display-symbolic",
                                "accessible-role", GTK_ACCESSIBLE_ROLE_PRESENTATION, nullptr)));
    GtkWidget* button = gtk_button_new_from_icon_name("user-trash-symbolic");
    gtk_widget_set_valign(button, GTK_ALIGN_CENTER);
    gtk_widget_add_css_class(button, "flat");
    gtk_widget_set_tooltip_text(button, _("Forget This TV"));
    adw_action_row_add_suffix(ADW_ACTION_ROW(row), button);
    on_signal(row, "activated", [this, row] { connect_(Tv(rows_.at(row).tv)); });
    on_signal(button, "clicked", [this, row] { forget_(Tv(rows_.at(row).tv)); });
    rows_[row].forget_button = button;
    gtk_list_box_append(box_, row);
    return row;
}

void TvList::show(GtkWidget* row, const Tv& tv, int position) {
    Row& content = rows_.at(row);
    content.tv = tv;
    content.position = position;
    adw_preferences_row_set_title(ADW_PREFERENCES_ROW(row), tv.title().c_str());
    adw_action_row_set_subtitle(ADW_ACTION_ROW(row), describe(tv));
    set_accessible_name(row, tv.title());
    gtk_widget_set_visible(content.forget_button, tv.remembered);
    // Translators: %s is the name of a TV.
    set_accessible_name(content.forget_button, fill_in(_("Forget %s"), tv.title()));
}

}  // namespace castport::displays
