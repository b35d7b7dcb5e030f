// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <vector>

#include "userspace/lib/port/local_device.h"

extern "C" {
#include "kernel/core/port.h"
}

namespace castport {

// A buffer as kernel/core sees it: counted by hand, and deleted with its last reference.
struct CoreBuffer {
    static void get(void* buffer);
    static void put(void* buffer);

    std::shared_ptr<LocalBuffer> pixels;
    std::atomic<int> references = 1;
};

// kernel/core's port, with this process's locks, clock and memory in place of the kernel's.
class LocalDevice::Core : public castport_port {
public:
    explicit Core(const LocalConfig& config);
    Core(const Core&) = delete;
    Core& operator=(const Core&) = delete;
    ~Core();

    void show(const castport_screen& shown, const castport_damage* damage);

    const Event hotplug;

    std::mutex current_mutex;
    std::weak_ptr<castport_context> current;

private:
    using Attempt = int (*)(castport_context*, void*);
    static const castport_port_ops kOps;
    static Core& of(castport_port* port) { return *static_cast<Core*>(port); }

    void wake(castport_queue queue);
    int wait(castport_context* ctx, castport_queue queue, castport_wait& wait, Attempt attempt,
             void* data);

    std::mutex lock_;
    // Recursive, since a message's completion may call the device.
    std::array<std::recursive_mutex, CASTPORT_MUTEX_COUNT> mutexes_;
    std::mutex commit_mutex_;

    // Guarded by lock_.
    std::array<std::vector<int>, CASTPORT_QUEUE_COUNT> waiters_;
    std::condition_variable released_;
    uint64_t releases_ = 0;
};

}  // namespace castport
