// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/programs/castport-displays/daemon.h"
#include "userspace/programs/castport-displays/widgets.h"

namespace castport::displays {

// The page that is shown while a TV is connected.
class SessionPage {
public:
    SessionPage(const Widgets& widgets, const Daemon& daemon,
                std::function<void(const Error&)> on_error);

    // Shows the daemon's properties.
    void update();

private:
    void change(GVariant* settings);
    void open_display_settings() const;

    const Widgets& widgets_;
    const Daemon& daemon_;
    const std::function<void(const Error&)> on_error_;
    bool updating_ = false;    // a change of a control is not the user's
    int pending_changes_ = 0;  // the daemon's settings are behind the controls
};

}  // namespace castport::displays
