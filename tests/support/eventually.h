// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <thread>

#include "tests/support/program.h"

namespace castport::test {

// Polls a condition that has no event to wait for. The interval grows, because checking the
// condition may be expensive.
template <typename Condition>
bool eventually(const Condition& holds, std::chrono::milliseconds limit = kPatience) {
    using namespace std::chrono_literals;
    const auto deadline = std::chrono::steady_clock::now() + limit;
    for (auto pause = 20ms; !holds(); pause = std::min(2 * pause, 500ms)) {
        if (std::chrono::steady_clock::now() > deadline)
            return false;
        std::this_thread::sleep_for(pause);
    }
    return true;
}

}  // namespace castport::test
