// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <thread>

#include "userspace/programs/castport-host/source/source.h"
#include "userspace/programs/castport-host/supervisor.h"

namespace castport {

// Plays the compositor's part for a LocalDevice: waits for the monitor, and then shows a source at
// the monitor's refresh rate.
class Display {
public:
    Display(LocalDevice& device, std::unique_ptr<Source> source, Supervisor& supervisor);
    ~Display();

private:
    using Clock = std::chrono::steady_clock;

    void run();
    // Each gives false once there is nothing more to show.
    bool show_next(const castport_mode& mode);
    bool wait_for_hotplug() const;
    bool wait_until(Clock::time_point time) const;

    LocalDevice& device_;
    const std::unique_ptr<Source> source_;
    Supervisor& supervisor_;
    LocalCommit shown_;
    const Event closing_;
    std::thread thread_;
};

}  // namespace castport
