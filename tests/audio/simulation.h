// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <stdexcept>
#include <vector>

#include "userspace/driver/media/audio_timeline.h"

namespace castport::test {

using driver::AudioTimeline;
using Time = AudioTimeline::Time;
using Seconds = std::chrono::duration<double>;

// Fills a buffer that is initially silent. Its first frame is played at `start`, and its frames are
// `step` apart.
using Sound = std::function<void(Seconds start, Seconds step, std::span<int16_t> samples)>;

constexpr int kAmplitude = 16000;
constexpr double kBeepHz = 1000;
// Far more than the longest simulated stall needs.
constexpr int kMaxBlocksAtOnce = 10'000;

// Makes 1 kHz tones that begin at these times on the session's clock.
inline Sound beeps(const std::vector<Seconds>& times, Seconds length) {
    return [=](Seconds start, Seconds step, std::span<int16_t> samples) {
        for (const Seconds time : times) {
            if (start > time + length || start + step * samples.size() < time)
                continue;
            for (size_t i = 0; i < samples.size(); ++i) {
                const size_t frame = i / 2;
                const double into = (start + step * frame - time).count();
                if (into >= 0 && into < length.count())
                    samples[i] = std::lround(kAmplitude * std::sin(2 * M_PI * kBeepHz * into));
            }
        }
    };
}

// Returns the offset of the first beep in these samples.
inline Seconds onset(std::span<const int16_t> samples) {
    size_t at = 0;
    while (at < samples.size() && std::abs(samples[at]) < kAmplitude / 2)
        ++at;
    return AudioTimeline::Frames(at / 2);
}

// A sound card in simulated time. Each buffer is delivered up to 6 ms late.
struct SimulatedCard {
    Sound sound;
    double ppm = 0;
    size_t buffer_frames = 480;
    // Sound that is played between these two times is lost. With `backlog`, the sound is instead
    // delivered all at once when the stall ends.
    std::pair<Seconds, Seconds> stall;
    bool backlog = false;

    // `send` receives each block and the time at which the block is sent.
    void play(AudioTimeline& timeline, Seconds until,
              const std::function<void(const AudioTimeline::Block&, Time)>& send) const {
        const Seconds step = Seconds(1) / (48000 * (1 + ppm / 1e6));
        std::minstd_rand jitter;
        Time now{};
        for (size_t frame = 0; now < until; frame += buffer_frames) {
            Seconds played = step * (frame + buffer_frames);
            const bool stalled = played > stall.first && played < stall.second;
            if (stalled && !backlog)
                continue;
            const Time arrival =
                std::max(now, std::chrono::round<Time>(stalled ? stall.second : played) +
                                  Time(jitter() % 6'000'000));
            for (int blocks = 0; timeline.due() < arrival; ++blocks) {
                if (blocks == kMaxBlocksAtOnce)
                    throw std::runtime_error("the timeline does not advance");
                now = std::max(now, timeline.due());
                send(timeline.take(), now);
            }
            now = arrival;
            std::vector<int16_t> samples(buffer_frames * 2);
            sound(step * frame, step, samples);
            timeline.add_live(samples, now);
        }
    }
};

}  // namespace castport::test
