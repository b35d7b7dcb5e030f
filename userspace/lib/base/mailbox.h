// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "userspace/lib/base/fd.h"

namespace castport {

// Carries work from any thread to the one thread that calls run_posted().
class Mailbox {
public:
    void post(std::function<void()> work) {
        const std::scoped_lock lock(lock_);
        posted_.push_back(std::move(work));
        wake_.set();
    }

    // Readable while there is work.
    int fd() const { return wake_.fd(); }

    void run_posted() {
        std::vector<std::function<void()>> due;
        {
            const std::scoped_lock lock(lock_);
            due.swap(posted_);
            wake_.clear();
        }
        for (const auto& work : due)
            work();
    }

private:
    std::mutex lock_;
    std::vector<std::function<void()>> posted_;
    Event wake_;
};

}  // namespace castport
