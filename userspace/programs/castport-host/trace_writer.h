// SPDX-License-Identifier: MIT
#pragma once

#include <thread>

#include "userspace/lib/port/port.h"
#include "userspace/programs/castport-host/supervisor.h"

namespace castport {

// Copies the port's log to a file as it fills, and the rest of it when destroyed.
class TraceWriter {
public:
    TraceWriter(Port& port, Fd file, Supervisor& supervisor);
    ~TraceWriter();

private:
    void run();
    Result<> write(const LogBatch& batch);

    Port& port_;
    const Fd file_;
    Supervisor& supervisor_;
    const Event closing_;
    std::thread thread_;
};

}  // namespace castport
