// SPDX-License-Identifier: MIT
#pragma once

#include <stdexcept>
#include <string>

#include "tests/support/program.h"
#include "userspace/lib/base/wait.h"

namespace castport::test {

// Limits a loop that waits for something. Without a limit, a peer that keeps sending the wrong
// thing would keep the loop going for ever.
class TimeLimit {
public:
    explicit TimeLimit(std::string awaited) : awaited_(std::move(awaited)) {}

    // Throws once the time is up.
    void check() const {
        if (std::chrono::steady_clock::now() > deadline_)
            throw std::runtime_error("timed out waiting for " + awaited_);
    }

private:
    std::string awaited_;
    Deadline deadline_ = deadline_after(kPatience);
};

}  // namespace castport::test
