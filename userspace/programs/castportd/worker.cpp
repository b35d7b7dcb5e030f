// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/worker.h"

#include <glib-unix.h>

namespace castport::daemon {

Worker::Worker()
    : source_(g_unix_fd_add(
          mailbox_.fd(), G_IO_IN,
          [](int, GIOCondition, gpointer self) -> gboolean {
              static_cast<Worker*>(self)->mailbox_.run_posted();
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
        post([this, completion = job(cancel_.fd())] {
            thread_.join();
            completion();
        });
    });
}

}  // namespace castport::daemon
