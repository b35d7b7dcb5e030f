// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace castport {

// Limits a peer to bursts of `at_once` units, and to `per_second` units on average.
class TokenBucket {
public:
    using Time = std::chrono::steady_clock::time_point;

    TokenBucket(int64_t at_once, int64_t per_second)
        : each_(Time::duration(std::chrono::seconds(1)) / per_second), burst_(at_once * each_) {}

    // Returns false and spends nothing if fewer than `units` are left.
    [[nodiscard]] bool spend(Time now, int64_t units = 1) {
        const Time earned_at = std::max(earned_at_, now) + units * each_;
        if (earned_at - now > burst_)
            return false;
        earned_at_ = earned_at;
        return true;
    }

private:
    Time::duration each_;
    Time::duration burst_;
    Time earned_at_ = Time::min();  // when the bucket will be full again
};

}  // namespace castport
