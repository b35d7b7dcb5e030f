// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <thread>

#include "userspace/programs/castport-host/context.h"
#include "userspace/programs/castport-host/trace_writer.h"

namespace castport {

// Takes a driver and the port through one session. All entry points except handle_message run on
// the thread that calls run(), so they cannot overlap (SESSION5).
class DriverSession {
public:
    DriverSession(Port& port, const castport_driver& driver, Supervisor& supervisor,
                  SettingValues settings, Display* display = nullptr);

    // Returns once the driver is destroyed. By then the supervisor knows why the session ended.
    void run();

private:
    bool create();
    bool start(const Supervisor::Link& link);
    bool change_settings_until(Deadline deadline);
    void watch_link(int rtsp_socket);
    void stop();
    bool set_state(uint32_t state);

    void pump_messages();
    void deliver(const castport_message& message);
    void join_pump();

    Port& port_;
    const castport_driver driver_;
    Supervisor& supervisor_;
    Context context_;
    void* driver_context_ = nullptr;
    std::thread pump_;
    std::optional<TraceWriter> trace_;
};

}  // namespace castport
