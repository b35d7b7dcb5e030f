// SPDX-License-Identifier: MIT
#pragma once

#include <optional>
#include <thread>

#include "userspace/programs/castport-host/context.h"
#include "userspace/programs/castport-host/trace_writer.h"

namespace castport {

// Takes a driver and the port through one session. Every entry point but handle_message runs on the
// thread that calls run(), which is what keeps them from overlapping (SESSION5).
class Session {
public:
    Session(Port& port, const castport_driver& driver, Supervisor& supervisor, Settings settings);

    // Returns once the driver is destroyed. The supervisor has been told why.
    void run();

private:
    bool create();
    bool start(const Supervisor::Link& link);
    void notify_until_the_end();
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
