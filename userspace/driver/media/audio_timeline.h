// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "userspace/driver/media/channels.h"

using GstAudioResampler = struct _GstAudioResampler;

namespace castport::driver {

// Places a source's samples on the session's clock, and hands them out as a gapless sequence of 10
// ms blocks. Missing samples become silence. The caller passes in all times, as GStreamer running
// times.
class AudioTimeline {
public:
    using Time = std::chrono::nanoseconds;
    using Frames = std::chrono::duration<int64_t, std::ratio<1, 48000>>;
    using Samples = std::span<const int16_t>;  // interleaved

    static constexpr Frames kBlock{480};

    struct Block {
        Time time;  // of its first sample
        std::vector<int16_t> samples;
    };
    // When a block is sent, relative to the block's own time.
    struct Window {
        Time earliest;
        Time latest;  // by this time the block is sent even if it is not full
    };

    // The timeline begins at the first block boundary at or after `start`.
    AudioTimeline(Time start, Window window, uint32_t channels);

    // For a source with its own clock. The clock's drift is estimated from the arrival times,
    // because a source's timestamps may merely count its samples.
    void add_live(Samples samples, Time arrival);
    // For a source that delivers on demand. The samples are not resampled.
    void add(Samples samples);

    // Where add() puts its first sample.
    Frames end() const { return next_ + Frames(queue_.size() / channels_); }
    bool has_full_block() const { return end() >= next_ + kBlock; }
    // When to call take(), unless more sound comes first.
    Time due() const;
    Block take();

private:
    bool follow(Frames place, Time arrival);
    bool jump_to(Frames place, Time arrival);
    void stretch(Frames lateness);

    const Window window_;
    const uint32_t channels_;
    Frames next_;
    std::deque<int16_t> queue_;  // the samples from `next_` on
    std::unique_ptr<GstAudioResampler, void (*)(GstAudioResampler*)> resampler_;

    bool following_ = false;
    // Scheduling can only delay a buffer, so the earliest of many arrivals gives the best estimate
    // of the source's clock.
    Frames min_lateness_{};
    Time measuring_since_{};
};

}  // namespace castport::driver
