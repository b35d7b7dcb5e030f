// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/worker.h"

#include <glib-unix.h>

namespace castport::daemon {

Worker::Worker()
    : source_(g_unix_fd_add(
          posted_.fd(), G_IO_IN,
          [](int, GIOCondition, gpointer self) -> gboolean {
              static_cast<Worker*>(self)->run_tasks();
              return G_SOURCE_CONTINUE;
          },
          this)) {}

Worker::~Worker() {
    cancel();
    if (busy())
        thread_.join();
    g_source_remove(source_);
}

void Worker::start(Job job) {
    cancel_.clear();
    thread_ = std::thread([this, job = std::move(job)] {
        post([this, conclusion = job(cancel_.fd())] {
            thread_.join();
            conclusion();
        });
    });
}

void Worker::post(Task task) {
    const std::lock_guard lock(mutex_);
    tasks_.push_back(std::move(task));
    posted_.set();
}

void Worker::run_tasks() {
    std::unique_lock lock(mutex_);
    posted_.clear();
    const auto tasks = std::exchange(tasks_, {});
    lock.unlock();
    for (const Task& task : tasks)
        task();
}

}  // namespace castport::daemon
