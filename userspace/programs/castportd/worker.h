// SPDX-License-Identifier: MIT
#pragma once

#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "userspace/lib/base/fd.h"

namespace castport::daemon {

// Runs one blocking job at a time, away from GLib's main loop. All but post() is for that loop.
class Worker {
public:
    using Task = std::function<void()>;
    // Gets a descriptor that is readable once it is cancelled. What it returns runs in the main
    // loop, after all that it posted, when the worker is free again.
    using Job = std::function<Task(int cancel)>;

    Worker();
    ~Worker();

    bool busy() const { return thread_.joinable(); }
    void start(Job job);
    void cancel() const { cancel_.set(); }

    // Has the main loop run `task`.
    void post(Task task);

private:
    void run_tasks();

    const Event cancel_;
    const Event posted_;
    std::mutex mutex_;
    std::deque<Task> tasks_;
    unsigned source_;
    std::thread thread_;
};

}  // namespace castport::daemon
