// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <thread>

#include "userspace/lib/base/mailbox.h"

namespace castport::daemon {

// Runs one blocking job at a time, on a thread of its own. Only post() may be called from outside
// GLib's main loop.
class Worker {
public:
    using Task = std::function<void()>;
    // `cancel` becomes readable when the job is cancelled. The task that the job returns runs in
    // the main loop, after every task that the job posted, when the worker is free again.
    using Job = std::function<Task(int cancel)>;

    Worker();
    ~Worker();

    bool busy() const { return thread_.joinable(); }
    void start(Job job);
    void cancel() const { cancel_.set(); }

    // Runs `task` in the main loop.
    void post(Task task) { mailbox_.post(std::move(task)); }

private:
    const Event cancel_;
    Mailbox mailbox_;
    unsigned source_;
    std::thread thread_;
};

}  // namespace castport::daemon
