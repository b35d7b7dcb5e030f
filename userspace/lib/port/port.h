// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernel/uapi/castport.h"
#include "userspace/lib/base/fd.h"

namespace castport {

constexpr std::chrono::milliseconds kForever{-1};

// A wait that ends after `timeout` (ETIMEDOUT) or when one of `events` is readable (ECANCELED).
castport_wait port_wait(std::chrono::milliseconds timeout, std::initializer_list<int> events = {});

struct Monitor {
    std::vector<castport_mode> modes;
    std::vector<castport_timing> timings;
    castport_mode target{};
    std::vector<uint8_t> edid;
    int32_t type = CASTPORT_MONITOR_MIRACAST;
    uint32_t flags = 0;
};

struct AcquiredFrame {
    castport_frame frame;
    Fd buffer;  // none for a blank screen
};

struct LogBatch {
    std::vector<castport_log_record> records;
    uint32_t lost = 0;
};

// A context on a port; destroying it destroys the context. Any thread may call, and each call is
// the ioctl of that name in kernel/uapi/castport.h, whose errno is the Error's code.
class Port {
public:
    virtual ~Port() = default;

    // Makes a CASTPORT_IOCTL_* call. Gives 0 or a negative errno, and never EINTR.
    virtual int control(unsigned long request, void* argument) = 0;

    Result<castport_info> info();
    Result<castport_status> status();
    Result<> set_state(uint32_t state);

    Result<std::vector<castport_mode>> fit_modes(std::vector<castport_mode> modes,
                                                 std::span<const castport_timing> timings);
    Result<std::vector<castport_mode>> modes();
    Result<> arrive(const Monitor& monitor);
    Result<> depart();
    Result<> set_target(castport_mode mode);

    Result<AcquiredFrame> acquire(const castport_wait& wait, uint32_t flags = 0);
    Result<> release(uint64_t number);

    Result<> chunk_complete(castport_chunk chunk);
    Result<std::vector<castport_chunk>> next_chunks(const castport_wait& wait);
    Result<> report(castport_statistic statistic);
    Result<LogBatch> read_log(const castport_wait& wait);

    Result<castport_message> next_message(const castport_wait& wait);
    Result<> reply(castport_message reply);

private:
    Result<> call(const char* what, unsigned long request, void* argument);
};

}  // namespace castport
