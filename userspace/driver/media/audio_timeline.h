// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>

using GstAudioResampler = struct _GstAudioResampler;

namespace castport::driver {

// Lays a source's sound on the session's clock and hands it out as an unbroken row of blocks, with
// silence where there is none. It reads no clock: times are running times, and are passed in.
class AudioTimeline {
public:
    using Time = std::chrono::nanoseconds;
    using Frames = std::chrono::duration<int64_t, std::ratio<1, 48000>>;
    using Samples = std::span<const int16_t>;  // interleaved stereo

    static constexpr int kChannels = 2;
    static constexpr Frames kBlock{480};

    struct Block {
        Time time;  // of its first sample
        std::array<int16_t, kBlock.count() * kChannels> samples;
    };
    // When a block may go out, counted from its own time.
    struct Window {
        Time earliest;
        Time latest;  // whether it is full or not
    };

    // The first block is the first at or after `start`.
    AudioTimeline(Time start, Window window);

    // For a source with a clock of its own. That clock is read from the arrivals, since a source's
    // timestamps may merely count its samples.
    void add_live(Samples samples, Time arrival);
    // For a source that gives as much as it is asked for. The samples stay as they are.
    void add(Samples samples);

    bool has_full_block() const { return end() >= next_ + kBlock; }
    // When to call take(), unless more sound comes first.
    Time due() const;
    Block take();

private:
    Frames end() const { return next_ + Frames(std::ssize(queue_) / kChannels); }
    bool follow(Frames place, Time arrival);
    bool jump_to(Frames place, Time arrival);
    void stretch(Frames lateness);

    const Window window_;
    Frames next_;
    std::deque<int16_t> queue_;  // from `next_` on
    std::unique_ptr<GstAudioResampler, void (*)(GstAudioResampler*)> resampler_;

    bool following_ = false;
    // Scheduling only ever delays a buffer, so the least late of many tells the source's clock.
    Frames least_lateness_{};
    Time measuring_since_{};
};

}  // namespace castport::driver
