// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio_timeline.h"

#include <gst/audio/audio.h>

#include <algorithm>
#include <vector>

namespace castport::driver {
namespace {

using namespace std::chrono_literals;
using Frames = AudioTimeline::Frames;

constexpr auto kMeasuringTime = 500ms;
// A timing error is corrected over this period. A clock that is 300 ppm off therefore leaves a
// constant error of 1.2 ms.
constexpr Frames kCorrectionTime = 4s;
// A larger error is not drift: the source has lost samples, or has caught up after a stall.
constexpr Frames kMaxDrift = 10ms;

// The denominator of the resampling ratio. The numerator is always odd, because at exactly 1:1 the
// resampler bypasses its filter, and the change in delay causes a click.
constexpr int kUnity = 2'000'000;

GstAudioResampler* make_resampler(uint32_t channels) {
    constexpr auto kMethod = GST_AUDIO_RESAMPLER_METHOD_KAISER;
    constexpr guint kQuality = 5;
    g_autoptr(GstStructure) options = gst_structure_new(
        "options", GST_AUDIO_RESAMPLER_OPT_FILTER_MODE, GST_TYPE_AUDIO_RESAMPLER_FILTER_MODE,
        GST_AUDIO_RESAMPLER_FILTER_MODE_INTERPOLATED, GST_AUDIO_RESAMPLER_OPT_MAX_PHASE_ERROR,
        G_TYPE_DOUBLE, 0.0, nullptr);
    gst_audio_resampler_options_set_quality(kMethod, kQuality, kUnity, kUnity, options);
    return gst_audio_resampler_new(kMethod, GST_AUDIO_RESAMPLER_FLAG_VARIABLE_RATE,
                                   GST_AUDIO_FORMAT_S16, static_cast<int>(channels), kUnity + 1,
                                   kUnity, options);
}

}  // namespace

AudioTimeline::AudioTimeline(Time start, Window window, uint32_t channels)
    : window_(window),
      channels_(channels),
      next_(std::chrono::ceil<std::chrono::duration<int64_t, std::centi>>(start)),
      resampler_(make_resampler(channels), gst_audio_resampler_free) {}

void AudioTimeline::add_live(Samples samples, Time arrival) {
    const size_t frames = samples.size() / channels_;
    // A buffer arrives when its last sample is played. The start of a buffer that is longer than a
    // block would already be overdue, so such a source is delayed by the buffer's length minus one
    // block.
    const Frames age = std::min(Frames(frames), kBlock) +
                       Frames(gst_audio_resampler_get_max_latency(resampler_.get()));
    if (frames == 0 || !follow(std::chrono::floor<Frames>(arrival) - age, arrival))
        return;

    const size_t out_frames = gst_audio_resampler_get_out_frames(resampler_.get(), frames);
    std::vector<int16_t> resampled(out_frames * channels_);
    gpointer in = const_cast<int16_t*>(samples.data());
    gpointer out = resampled.data();
    gst_audio_resampler_resample(resampler_.get(), &in, frames, &out, out_frames);
    add(resampled);
}

void AudioTimeline::add(Samples samples) {
    queue_.insert(queue_.end(), samples.begin(), samples.end() - samples.size() % channels_);
}

// Moves the end of the queue towards `place`, by resampling or by a jump. Returns false if the
// block for `place` has already been sent.
bool AudioTimeline::follow(Frames place, Time arrival) {
    const Frames lateness = place - end();
    if (!following_ || lateness < -kMaxDrift)
        return jump_to(place, arrival);

    min_lateness_ = std::min(min_lateness_, lateness);
    if (arrival - measuring_since_ < kMeasuringTime)
        return true;
    if (min_lateness_ > kMaxDrift)
        return jump_to(end() + min_lateness_, arrival);
    stretch(min_lateness_);
    min_lateness_ = Frames::max();
    measuring_since_ = arrival;
    return true;
}

bool AudioTimeline::jump_to(Frames place, Time arrival) {
    following_ = place >= next_;
    if (following_) {
        queue_.resize((place - next_).count() * channels_);
        gst_audio_resampler_reset(resampler_.get());
        min_lateness_ = Frames::max();
        measuring_since_ = arrival;
    }
    return following_;
}

void AudioTimeline::stretch(Frames lateness) {
    const auto in_rate = static_cast<int>(kUnity - kUnity * lateness / kCorrectionTime);
    gst_audio_resampler_update(resampler_.get(), in_rate | 1, kUnity, nullptr);
}

AudioTimeline::Time AudioTimeline::due() const {
    return std::chrono::floor<Time>(next_) + (has_full_block() ? window_.earliest : window_.latest);
}

AudioTimeline::Block AudioTimeline::take() {
    following_ = following_ && has_full_block();
    Block block{std::chrono::floor<Time>(next_), std::vector<int16_t>(kBlock.count() * channels_)};
    const auto last = queue_.begin() + std::min(std::ssize(queue_), std::ssize(block.samples));
    std::copy(queue_.begin(), last, block.samples.begin());
    queue_.erase(queue_.begin(), last);
    next_ += kBlock;
    return block;
}

}  // namespace castport::driver
