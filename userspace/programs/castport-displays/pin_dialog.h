// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-displays/daemon.h"
#include "userspace/programs/castport-displays/widgets.h"

namespace castport::displays {

// Asks for the PIN that the TV shows, and gives it to the daemon. Dismissing it cancels the
// connection.
class PinDialog {
public:
    PinDialog(GtkWindow* parent, const Daemon& daemon) : parent_(parent), daemon_(daemon) {}

    // `problem` says what was wrong with the last PIN.
    void open(const std::string& problem = "");
    void close();

private:
    void respond(std::string_view response);

    GtkWindow* const parent_;
    const Daemon& daemon_;
    GtkWidget* dialog_ = nullptr;
};

}  // namespace castport::displays
