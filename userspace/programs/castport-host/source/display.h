// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "userspace/programs/castport-host/source/buffers.h"
#include "userspace/programs/castport-host/source/source.h"
#include "userspace/programs/castport-host/supervisor.h"

namespace castport {

// Plays the compositor's part for a LocalDevice: waits for the monitor, and then shows a source at
// the monitor's refresh rate.
class Display {
public:
    Display(LocalDevice& device, std::unique_ptr<Source> source, Supervisor& supervisor);
    ~Display();

    // Any thread may call these.
    void follow(const castport_stream_report& report);
    Source& source() const { return *source_; }

private:
    using Clock = Source::Clock;

    void run();
    Clock::time_point next_period(Clock::time_point last, uint32_t refresh_hz) const;
    Result<> commit(const castport_mode& target);
    // Each gives false once there is nothing more to show.
    bool show_next(const Source::Period& period);
    bool wait_for_hotplug() const;
    bool wait_until(Clock::time_point time) const;

    LocalDevice& device_;
    const std::unique_ptr<Source> source_;
    const bool is_film_;
    Supervisor& supervisor_;
    std::atomic<bool> paused_ = false;
    std::atomic<Clock::time_point> grid_ = Clock::time_point();

    Source::Screen screen_;
    castport_mode target_{};
    // The type that each plane had in the last commit. It is empty after a flattened screen.
    std::vector<uint32_t> types_;
    BufferPair flattened_;
    const Event closing_;
    std::thread thread_;
};

}  // namespace castport
