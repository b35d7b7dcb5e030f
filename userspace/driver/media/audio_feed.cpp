// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio_feed.h"

#include <gst/app/gstappsrc.h>

#include <algorithm>

#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

// Sound that is later than this is dropped. It would only delay the sound after it, or the sink
// would discard it.
constexpr std::chrono::milliseconds kMaxLateness{500};

}  // namespace

AudioFeed::AudioFeed(const Setup& setup, const Pipeline& pipeline, GstClockTime base_time)
    : source_(setup.source),
      live_(source_ != nullptr && source_->is_live()),
      encoder_(setup.encoder),
      appsrc_(pipeline.element("sound")),
      base_time_(base_time),
      lead_(setup.lead),
      muted_(setup.muted),
      timeline_(encoder_.timeline(now(), live_)) {
    encoder_.repeat_silence(pipeline);
    if (source_ != nullptr) {
        source_->start(encoder_.channels, setup.on_source_error);
        thread_ = std::thread([this] { run(); });
        return;
    }
    // The appsrc may be waiting already, and then asks for data only after its first buffer.
    GstBuffer* first = wrap(timeline_.take());
    GstAppSrcCallbacks callbacks{
        .need_data = [](GstAppSrc* /*appsrc*/, guint /*bytes*/, gpointer self) {
            static_cast<AudioFeed*>(self)->push_silence();
        }};
    gst_app_src_set_callbacks(GST_APP_SRC(appsrc_), &callbacks, this, nullptr);
    gst_app_src_push_buffer(GST_APP_SRC(appsrc_), first);
}

// Stopping the appsrc wakes the thread if it is blocked on a full queue.
AudioFeed::~AudioFeed() {
    stopping_ = true;
    gst_element_set_state(appsrc_, GST_STATE_READY);
    if (source_ != nullptr) {
        thread_.join();
        source_->stop();
    }
}

GstBuffer* AudioFeed::wrap(AudioTimeline::Block block) const {
    if (muted_)
        std::ranges::fill(block.samples, 0);
    return encoder_.wrap(block);
}

// Returns whether it read any samples. Waits at most until the next block is due.
bool AudioFeed::read_source() {
    if (!live_ && timeline_.has_full_block())
        return false;
    using Time = AudioTimeline::Time;
    const Time place = std::chrono::floor<Time>(timeline_.end()) - lead_.load();
    const std::vector<int16_t> samples =
        source_->read(std::max(timeline_.due() - now(), Time::zero()), base_time_ + place.count());
    if (live_)
        timeline_.add_live(samples, now());
    else
        timeline_.add(samples);
    return !samples.empty();
}

void AudioFeed::run() {
    while (!stopping_) {
        // Read the source before taking a block. Otherwise, when this thread runs late, silence
        // would replace samples that are already waiting.
        if (!read_source())
            std::this_thread::sleep_for(timeline_.due() - now());
        else if (!timeline_.has_full_block() || now() < timeline_.due())
            continue;
        push_block();
    }
}

// Waking up costs more than the work does. A block may be one block early, so two go at once.
void AudioFeed::push_silence() {
    std::this_thread::sleep_for(timeline_.due() - now());
    for (int pushed = 0; pushed < 2;)
        pushed += push_block() ? 1 : 0;
}

// After a stall, this drops every block up to the one that is due now, and returns false for each.
bool AudioFeed::push_block() {
    const auto lateness = now() - timeline_.due();
    const bool resumes = catching_up_;
    catching_up_ = catching_up_ ? lateness > AudioTimeline::kBlock : lateness > kMaxLateness;
    const AudioTimeline::Block block = timeline_.take();
    if (catching_up_)
        return false;
    GstBuffer* buffer = wrap(block);
    if (resumes) {
        kAudioLog.debug("dropped sound to catch up after a stall");
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    }
    gst_app_src_push_buffer(GST_APP_SRC(appsrc_), buffer);
    return true;
}

}  // namespace castport::driver
