// SPDX-License-Identifier: MIT
#pragma once

#include <memory>

#include "userspace/lib/base/fd.h"

namespace castport {

// Delays a suspend, through logind, until this object is destroyed or logind's time limit passes.
// Userspace is frozen before the kernel's driver hears of a suspend, so this is the owner's only
// chance to stop the session and tell the sink (SESSION12).
//
// It also keeps a closed lid from suspending the machine. logind does that by itself for a wired
// monitor, but does not count a virtual connector as one. Without logind this class does nothing.
class SleepGuard {
public:
    SleepGuard();
    SleepGuard(const SleepGuard&) = delete;
    SleepGuard& operator=(const SleepGuard&) = delete;
    ~SleepGuard();

    // Readable once the system is about to sleep.
    int fd() const { return sleeping_.fd(); }

private:
    class Watch;

    Event sleeping_;
    std::unique_ptr<Watch> watch_;
};

}  // namespace castport
