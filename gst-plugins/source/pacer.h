// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace castport {

// Gives each picture a slot on a grid of frame periods. A slot holds one picture, so the average
// never passes the rate, and timestamps have the steady cadence that decoders expect.
//
// A slot's period is centred on its timestamp. A new frame takes the slot of its arrival and goes
// at once; a repeat fills a slot whose period has ended empty.
//
// After two frames in one period, a source at the full rate would have to wait with each frame for
// good. So after a few, one more period is let pass, in which a newer frame replaces the waiting
// one.
class Pacer {
public:
    using Time = std::chrono::nanoseconds;

    explicit Pacer(uint32_t rate_hz) : rate_hz_(rate_hz) {}

    // Half a period before the next free slot's own, so that jitter at the edge delays nothing.
    Time earliest_frame() const { return timestamp(last_ + (held_up_ == kMaxHeldUp ? 1 : 0)); }
    Time repeat_due() const { return (timestamp(last_ + 1) + timestamp(last_ + 2)) / 2; }

    // Both return the picture's timestamp.
    Time place_frame(Time now) {
        const bool waited = now - timestamp(last_) < Time(kSecond / rate_hz_ / 8);
        held_up_ = waited && held_up_ < kMaxHeldUp ? held_up_ + 1 : 0;
        return take(slot_at(now));
    }
    Time place_repeat(Time now) {
        held_up_ = 0;
        return take(slot_at(now) - 1);
    }

private:
    static constexpr int64_t kSecond = 1'000'000'000;
    static constexpr int kMaxHeldUp = 6;

    // Rounded up, so that it converts to a whole number of 90 kHz ticks.
    Time timestamp(int64_t slot) const {
        return Time(slot / rate_hz_ * kSecond +
                    (slot % rate_hz_ * kSecond + rate_hz_ - 1) / rate_hz_);
    }
    int64_t slot_at(Time now) const {
        return now.count() / kSecond * rate_hz_ +
               (now.count() % kSecond * rate_hz_ + kSecond / 2) / kSecond;
    }
    Time take(int64_t slot) {
        last_ = std::max(last_ + 1, slot);
        return timestamp(last_);
    }

    int64_t rate_hz_;
    int64_t last_ = -1;
    int held_up_ = 0;  // frames in a row that had to wait for their slot
};

}  // namespace castport
