// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace castport {

// Gives each picture a slot on a grid of frame periods. A slot holds one picture, so the average
// rate never exceeds the frame rate, and the timestamps have the steady spacing that decoders
// expect.
//
// A slot's period is centred on its timestamp. A new frame takes the slot in which it arrives and
// is sent at once. A repeat fills a slot whose period has ended without a frame.
//
// If a source runs at the full rate and once delivers two frames in one period, every later frame
// would have to wait for its slot. So after a few delayed frames the pacer waits one more period,
// during which a newer frame replaces the waiting frame.
class Pacer {
public:
    using Time = std::chrono::nanoseconds;

    explicit Pacer(uint32_t rate_hz) : rate_hz_(rate_hz) {}

    // When the next frame may be sent. This is half a period before the next free slot begins, so
    // that jitter at the slot's edge does not delay a frame.
    Time earliest_frame() const {
        return timestamp(last_ + (delayed_frames_ == kMaxDelayedFrames ? 1 : 0));
    }
    Time repeat_due() const { return (timestamp(last_ + 1) + timestamp(last_ + 2)) / 2; }
    // Whether each of the last few periods has had one frame, well after earliest_frame(). The next
    // frame is then unlikely to have to wait.
    bool source_is_steady() const { return timely_frames_ == kMinTimelyFrames; }

    // Both return the picture's timestamp.
    Time place_frame(Time now) {
        const Time margin(kSecond / rate_hz_ / 8);
        timely_frames_ =
            now - earliest_frame() < margin ? 0 : std::min(timely_frames_ + 1, kMinTimelyFrames);
        const bool waited = now - timestamp(last_) < margin;
        delayed_frames_ = waited && delayed_frames_ < kMaxDelayedFrames ? delayed_frames_ + 1 : 0;
        return claim(slot_at(now));
    }
    Time place_repeat(Time now) {
        delayed_frames_ = 0;
        timely_frames_ = 0;
        return claim(slot_at(now) - 1);
    }

private:
    static constexpr int64_t kSecond = 1'000'000'000;
    static constexpr int kMaxDelayedFrames = 6;
    static constexpr int kMinTimelyFrames = 15;

    // Rounded up, so that the timestamp converts to a whole number of 90 kHz ticks.
    Time timestamp(int64_t slot) const {
        return Time(slot / rate_hz_ * kSecond +
                    (slot % rate_hz_ * kSecond + rate_hz_ - 1) / rate_hz_);
    }
    int64_t slot_at(Time now) const {
        return now.count() / kSecond * rate_hz_ +
               (now.count() % kSecond * rate_hz_ + kSecond / 2) / kSecond;
    }
    Time claim(int64_t slot) {
        last_ = std::max(last_ + 1, slot);
        return timestamp(last_);
    }

    int64_t rate_hz_;
    int64_t last_ = -1;
    int delayed_frames_ = 0;  // frames in a row that had to wait for their slot
    int timely_frames_ = 0;   // frames in a row that did not
};

}  // namespace castport
