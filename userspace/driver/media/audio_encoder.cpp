// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio_encoder.h"

#include <gst/audio/audio.h>

#include "userspace/driver/media/silence_repeater.h"

namespace castport::driver {
namespace {

using namespace std::chrono_literals;
using Frames = AudioEncoder::Frames;

// The longest wait for a live source: 10 ms for the block, 10 ms for the card's buffer, and the
// rest for scheduling.
constexpr auto kLiveWait = 40ms;
// The time that is left for the encoder and the network, even after the longest wait.
constexpr auto kLiveMargin = 5ms;
// The same, for a source that can be read ahead.
constexpr auto kMargin = 10ms;

constexpr AudioEncoder kLpcm{};
// The figures are measured, and the tests check them with ffmpeg's decoder. libav's encoder comes
// last because it is slow to load.
constexpr auto kAac = std::to_array<AudioEncoder>({
    {.element = "voaacenc", .delay = Frames(1600), .lookahead = Frames(1600 + 1024)},
    {.element = "avenc_aac", .delay = Frames(1024), .lookahead = Frames(1024 + 2048)},
});

}  // namespace

const AudioEncoder& AudioEncoder::lpcm() {
    return kLpcm;
}

std::span<const AudioEncoder> AudioEncoder::aac() {
    return kAac;
}

std::string AudioEncoder::describe() const {
    const std::string blocks =
        "appsrc name=sound is-live=true format=time block=true max-bytes=7680 "
        "caps=\"audio/x-raw, format=" GST_AUDIO_NE(
            S16) ", layout=interleaved, rate=48000, channels=2\" ! audioconvert name=samples ! ";
    if (element == nullptr)
        return blocks + "audio/x-raw, format=S16BE";
    return blocks + element + " name=aac bitrate=128000";
}

void AudioEncoder::repeat_silence(const Pipeline& pipeline) const {
    if (element != nullptr)
        SilenceRepeater::attach(pipeline.pad("samples", "sink"), pipeline.pad("aac", "src"));
}

GstBuffer* AudioEncoder::wrap(const AudioTimeline::Block& block) const {
    GstBuffer* buffer = gst_buffer_new_memdup(block.samples.data(), sizeof block.samples);
    GST_BUFFER_PTS(buffer) = (block.time - std::chrono::floor<Time>(delay)).count();
    GST_BUFFER_DURATION(buffer) = std::chrono::floor<Time>(AudioTimeline::kBlock).count();
    return buffer;
}

AudioTimeline AudioEncoder::timeline(Time now, bool live) const {
    if (live)
        return {now + std::chrono::ceil<Time>(delay), {.earliest = 0ms, .latest = kLiveWait}};
    const Time ahead = std::chrono::ceil<Time>(lookahead);
    return {now + ahead + kMargin, {.earliest = -ahead - kMargin, .latest = -ahead}};
}

std::chrono::milliseconds AudioEncoder::min_pts_lead(bool live) const {
    return live ? kLiveWait + std::chrono::ceil<std::chrono::milliseconds>(lookahead) + kLiveMargin
                : 0ms;
}

}  // namespace castport::driver
