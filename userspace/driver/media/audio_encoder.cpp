// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio_encoder.h"

#include <fmt/format.h>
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

constexpr uint32_t kAacBitRatePerChannel = 64000;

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

// Only libav's encoder takes more than two channels.
const AudioEncoder& AudioEncoder::surround_aac() {
    static constexpr AudioEncoder kLibav = kAac.back();
    static constexpr AudioEncoder kEncoder{kLibav.element, kLibav.delay, kLibav.lookahead,
                                           kSurround};
    return kEncoder;
}

std::string AudioEncoder::describe() const {
    // The appsrc holds four blocks.
    const std::string blocks = fmt::format(
        "appsrc name=sound is-live=true format=time block=true max-bytes={} "
        "caps=\"audio/x-raw, format={}, layout=interleaved, rate=48000, channels={}, "
        "channel-mask=(bitmask){:#x}\" ! audioconvert name=samples ! ",
        4 * AudioTimeline::kBlock.count() * channels * sizeof(int16_t), GST_AUDIO_NE(S16), channels,
        (1U << channels) - 1);
    if (element == nullptr)
        return blocks + "audio/x-raw, format=S16BE";
    return fmt::format("{}{} name=aac bitrate={}", blocks, element,
                       channels * kAacBitRatePerChannel);
}

void AudioEncoder::repeat_silence(const Pipeline& pipeline) const {
    if (element != nullptr)
        SilenceRepeater::attach(pipeline.pad("samples", "sink"), pipeline.pad("aac", "src"),
                                channels);
}

GstBuffer* AudioEncoder::wrap(const AudioTimeline::Block& block) const {
    GstBuffer* buffer =
        gst_buffer_new_memdup(block.samples.data(), std::span(block.samples).size_bytes());
    GST_BUFFER_PTS(buffer) = (block.time - std::chrono::floor<Time>(delay)).count();
    GST_BUFFER_DURATION(buffer) = std::chrono::floor<Time>(AudioTimeline::kBlock).count();
    return buffer;
}

AudioTimeline AudioEncoder::timeline(Time now, bool live) const {
    if (live)
        return {
            now + std::chrono::ceil<Time>(delay), {.earliest = 0ms, .latest = kLiveWait}, channels};
    const Time ahead = std::chrono::ceil<Time>(lookahead);
    return {now + ahead + kMargin, {.earliest = -ahead - kMargin, .latest = -ahead}, channels};
}

std::chrono::milliseconds AudioEncoder::min_pts_lead(bool live) const {
    return live ? kLiveWait + std::chrono::ceil<std::chrono::milliseconds>(lookahead) + kLiveMargin
                : 0ms;
}

}  // namespace castport::driver
