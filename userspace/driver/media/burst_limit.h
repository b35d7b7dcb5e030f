// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>

namespace castport::driver {

// Paces large pictures, which would overflow the queues of a radio or a sink if sent in one burst.
// An ordinary picture is sent at once. Bytes beyond the burst size follow at a multiple of the bit
// rate.
class BurstLimit {
public:
    using Time = std::chrono::steady_clock::time_point;
    struct Grant {
        size_t bytes;
        Time time;
    };

    // Returns how many of the `wanted` bytes to send next, and when.
    Grant take(size_t wanted, uint32_t kbps, Time now) {
        const double per_second = kPace * std::max(kbps, 1000U) * 1000.0 / 8;
        const double burst = std::max(kMinBurstBytes, kbps * kBurstMilliseconds / 8.0);
        credit_ = std::min(burst, credit_ + Seconds(now - updated_).count() * per_second);
        updated_ = now;

        const auto pieces = static_cast<size_t>(std::max(credit_ / kPieceBytes, 1.0));
        const size_t bytes = wanted <= credit_ ? wanted : std::min(wanted, pieces * kPieceBytes);
        credit_ -= bytes;
        const Seconds wait(std::max(-credit_, 0.0) / per_second);
        return {bytes, now + std::chrono::duration_cast<Time::duration>(wait)};
    }

private:
    using Seconds = std::chrono::duration<double>;
    static constexpr double kPace = 5;
    static constexpr double kBurstMilliseconds = 40;
    // A picture up to this size is sent in one piece, so its PES header can state its length. A
    // sink can then decode the picture sooner.
    static constexpr double kMinBurstBytes = 65536;
    // The payload of eight full RTP packets.
    static constexpr size_t kPieceBytes = 8 * 7 * 184;

    double credit_ = 0;
    Time updated_;
};

}  // namespace castport::driver
