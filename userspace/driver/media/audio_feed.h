// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <thread>

#include "userspace/driver/media/audio_coder.h"
#include "userspace/driver/media/audio_source.h"

namespace castport::driver {

// The thread that carries sound from a source, over a timeline, into a coder's branch.
class AudioFeed {
public:
    struct Setup {
        AudioSource* source;  // borrowed; null for silence
        AudioCoder coder;
        Pipeline::ErrorHandler on_source_error;  // silence follows
    };

    // `pipeline` has the coder's branch, is playing and outlasts the feed.
    AudioFeed(const Setup& setup, const Pipeline& pipeline, GstClockTime base_time);
    AudioFeed(const AudioFeed&) = delete;
    AudioFeed& operator=(const AudioFeed&) = delete;
    ~AudioFeed();

private:
    AudioTimeline::Time now() const { return AudioTimeline::Time(clock_time() - base_time_); }
    bool read_source();
    void run();

    AudioSource* const source_;
    const bool live_;
    const AudioCoder coder_;
    GstElement* const branch_;
    const GstClockTime base_time_;
    AudioTimeline timeline_;
    std::atomic<bool> stopping_ = false;
    std::thread thread_;
};

}  // namespace castport::driver
