// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <vector>

#include "userspace/programs/castport-displays/widgets.h"

namespace castport::displays {

struct Tv {
    static Tv from(GVariant* dictionary);
    bool is(const Tv& other) const;
    const std::string& title() const { return name.empty() ? address : name; }

    std::string name;
    std::string address;
    std::string direct_address;
    bool on_network = false;
    bool busy = false;
    std::string target;  // for Connect
    bool remembered = false;
    bool seen = false;
};

// The list of TVs, with the remembered TVs first. A row stays in place while its TV changes, so
// that it keeps the keyboard's focus.
class TvList {
public:
    using Handler = std::function<void(const Tv&)>;
    TvList(const Widgets& widgets, Handler connect, Handler forget);

    // These take the daemon's aa{sv}, or for add_seen() one a{sv}.
    void set_remembered(GVariant* sinks);
    void set_seen(GVariant* sinks);
    void add_seen(GVariant* sink);

    void grab_focus() const;

private:
    struct Row {
        Tv tv;
        int position = 0;
        GtkWidget* forget_button = nullptr;
    };

    std::vector<Tv> merged() const;
    void update();
    GtkWidget* add_row();
    void show(GtkWidget* row, const Tv& tv, int position);

    const Widgets& widgets_;
    GtkListBox* const box_;
    const Handler connect_;
    const Handler forget_;
    std::vector<Tv> remembered_;
    std::vector<Tv> seen_;
    std::map<GtkWidget*, Row> rows_;
};

}  // namespace castport::displays
