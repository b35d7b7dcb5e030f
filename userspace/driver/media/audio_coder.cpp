// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio_coder.h"

#include <gst/audio/audio.h>

namespace castport::driver {
namespace {

using namespace std::chrono_literals;
using Frames = AudioCoder::Frames;

// A block lasts 10 ms and a card's buffer another 10. The rest is for scheduling.
constexpr auto kLiveWait = 40ms;
// What is left for the coder and the network even after the longest wait.
constexpr auto kMargin = 10ms;

constexpr AudioCoder kLpcm{};
// The figures are measured, and the tests hold them against ffmpeg's decoder. libav's comes last
// since it takes long to load.
constexpr auto kAac = std::to_array<AudioCoder>({
    {.element = "voaacenc", .delay = Frames(1600), .reach = Frames(1600 + 1024)},
    {.element = "avenc_aac", .delay = Frames(1024), .reach = Frames(1024 + 2048)},
});

}  // namespace

const AudioCoder& AudioCoder::lpcm() {
    return kLpcm;
}

std::span<const AudioCoder> AudioCoder::aac() {
    return kAac;
}

std::string AudioCoder::describe() const {
    const std::string blocks =
        "appsrc name=sound is-live=true format=time block=true max-bytes=7680 "
        "caps=\"audio/x-raw, format=" GST_AUDIO_NE(
            S16) ", layout=interleaved, rate=48000, channels=2\" ! audioconvert ! ";
    if (element == nullptr)
        return blocks + "audio/x-raw, format=S16BE";
    return blocks + element + " bitrate=128000";
}

GstBuffer* AudioCoder::wrap(const AudioTimeline::Block& block) const {
    GstBuffer* buffer = gst_buffer_new_memdup(block.samples.data(), sizeof block.samples);
    GST_BUFFER_PTS(buffer) = (block.time - std::chrono::floor<Time>(delay)).count();
    GST_BUFFER_DURATION(buffer) = std::chrono::floor<Time>(AudioTimeline::kBlock).count();
    return buffer;
}

AudioTimeline AudioCoder::timeline(Time now, bool live) const {
    if (live)
        return {now + std::chrono::ceil<Time>(delay), {.earliest = 0ms, .latest = kLiveWait}};
    const Time ahead = std::chrono::ceil<Time>(reach);
    return {now + ahead + kMargin, {.earliest = -ahead - kMargin, .latest = -ahead}};
}

std::chrono::milliseconds AudioCoder::least_pts_lead(bool live) const {
    return live ? kLiveWait + std::chrono::ceil<std::chrono::milliseconds>(reach) + kMargin : 0ms;
}

}  // namespace castport::driver
