// SPDX-License-Identifier: MIT
#pragma once

#include <array>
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

// What a reader can compose, beyond one RGB plane that fills the screen.
struct ReaderAbilities {
    // Every plane, format and feature that the port has.
    static ReaderAbilities all();

    std::vector<castport_plane_format> formats;
    uint32_t features = 0;  // CASTPORT_READER_*
};

struct AcquiredPlane {
    castport_plane plane;  // its `fd` fields belong to `buffers`
    std::array<Fd, CASTPORT_MAX_COMPONENTS> buffers;
};

// A frame with all its planes.
struct AcquiredPlanes {
    uint64_t number = 0;
    uint64_t time_ns = 0;
    uint32_t width = 0;  // of the screen
    uint32_t height = 0;
    uint32_t scaling = 0;               // DRM_MODE_SCALE_*
    std::vector<AcquiredPlane> planes;  // lowest first; none for a blank screen
    castport_color color{};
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

    // A descriptor that is readable as CASTPORT_IOCTL_SET_POLL describes, and that the port owns.
    // It is -1 for a port that only passes calls on to another.
    virtual int poll_fd() { return -1; }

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
    // These two also work with a module from before planes, which has only the primary plane.
    Result<> set_reader(const ReaderAbilities& abilities);
    Result<AcquiredPlanes> acquire_planes(const castport_wait& wait, uint32_t flags = 0);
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
