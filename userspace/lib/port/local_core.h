// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <map>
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

    // Returns once the replaced buffers may be drawn on. Calls must not overlap.
    void show(const castport_screen& shown, const castport_commit& changes);

    // A descriptor that is readable whenever the control node would be, until stop_polling().
    int poll_fd(castport_context* ctx);
    void stop_polling(castport_context* ctx);

    const Event hotplug;

    std::mutex current_mutex;
    std::weak_ptr<castport_context> current;

private:
    using Attempt = int (*)(castport_context*, void*);
    static const castport_port_ops kOps;
    static Core& of(castport_port* port) { return *static_cast<Core*>(port); }

    struct Polled {
        Event event;
        bool is_set = false;
    };

    void unlock();
    void wake(castport_queue queue);
    int wait(castport_context* ctx, castport_queue queue, castport_wait& wait, Attempt attempt,
             void* data);

    std::mutex lock_;
    // Recursive, since a message's completion may call the device.
    std::array<std::recursive_mutex, CASTPORT_MUTEX_COUNT> mutexes_;

    // Guarded by lock_.
    std::array<std::vector<int>, CASTPORT_QUEUE_COUNT> waiters_;
    std::condition_variable released_;
    uint64_t releases_ = 0;
    std::map<castport_context*, Polled> polled_;
};

}  // namespace castport
