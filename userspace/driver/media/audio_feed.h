// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <thread>

#include "userspace/driver/media/audio_encoder.h"
#include "userspace/driver/media/audio_source.h"

namespace castport::driver {

// The thread that reads a source, places its samples on a timeline, and pushes the timeline's
// blocks into the audio encoder. Without a source, the encoder's own thread fetches the silence.
class AudioFeed {
public:
    struct Setup {
        AudioSource* source;  // borrowed; null for silence
        AudioEncoder encoder;
        Pipeline::ErrorHandler on_source_error;  // the feed then sends silence
        AudioTimeline::Time lead{};              // from a sample's capture to its PTS
        bool muted = false;
    };

    // `pipeline` must contain the encoder's elements, be playing, and outlive the feed.
    AudioFeed(const Setup& setup, const Pipeline& pipeline, GstClockTime base_time);
    AudioFeed(const AudioFeed&) = delete;
    AudioFeed& operator=(const AudioFeed&) = delete;
    ~AudioFeed();

    // The PTS stays continuous, because some sinks never recover from a jump. A longer lead inserts
    // silence into live sound, and a shorter lead drops some sound.
    void set_lead(AudioTimeline::Time lead) { lead_ = lead; }
    void set_muted(bool muted) { muted_ = muted; }

private:
    // The timeline runs ahead of the session's clock by the lead, so a block's time is its PTS.
    AudioTimeline::Time now() const {
        return AudioTimeline::Time(clock_time() - base_time_) + lead_.load();
    }
    GstBuffer* wrap(AudioTimeline::Block block) const;
    bool read_source();
    void run();
    void push_silence();
    bool push_block();

    AudioSource* const source_;
    const bool live_;
    const AudioEncoder encoder_;
    GstElement* const appsrc_;
    const GstClockTime base_time_;
    std::atomic<AudioTimeline::Time> lead_;
    std::atomic<bool> muted_;
    AudioTimeline timeline_;
    bool catching_up_ = false;
    std::atomic<bool> stopping_ = false;
    std::thread thread_;
};

}  // namespace castport::driver
