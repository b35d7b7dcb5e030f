// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio_feed.h"

#include <gst/app/gstappsrc.h>

namespace castport::driver {
namespace {

// Sound that is later than this would only delay all that follows, or be thrown away by the sink.
constexpr std::chrono::milliseconds kMaxLateness{500};

}  // namespace

AudioFeed::AudioFeed(const Setup& setup, const Pipeline& pipeline, GstClockTime base_time)
    : source_(setup.source),
      live_(source_ != nullptr && source_->is_live()),
      coder_(setup.coder),
      branch_(pipeline.element("sound")),
      base_time_(base_time),
      timeline_(coder_.timeline(now(), live_)) {
    if (source_ != nullptr)
        source_->start(setup.on_source_error);
    thread_ = std::thread([this] { run(); });
}

// Stopping the branch frees a thread that waits for room in it.
AudioFeed::~AudioFeed() {
    stopping_ = true;
    gst_element_set_state(branch_, GST_STATE_READY);
    thread_.join();
    if (source_ != nullptr)
        source_->stop();
}

// Waits no longer than until the next block is due.
bool AudioFeed::read_source() {
    if (source_ == nullptr || (!live_ && timeline_.has_full_block()))
        return false;
    const std::vector<int16_t> samples =
        source_->read(std::max(timeline_.due() - now(), AudioTimeline::Time::zero()));
    if (live_)
        timeline_.add_live(samples, now());
    else
        timeline_.add(samples);
    return !samples.empty();
}

void AudioFeed::run() {
    bool catching_up = false;
    while (!stopping_) {
        // If this thread runs late, silence does not take the place of sound that is waiting.
        if (!read_source())
            std::this_thread::sleep_for(timeline_.due() - now());
        else if (!timeline_.has_full_block() || now() < timeline_.due())
            continue;

        // After a stall, all is dropped up to the block that is due now.
        const auto lateness = now() - timeline_.due();
        const bool resumes = catching_up;
        catching_up = catching_up ? lateness > AudioTimeline::kBlock : lateness > kMaxLateness;
        const AudioTimeline::Block block = timeline_.take();
        if (catching_up)
            continue;
        GstBuffer* buffer = coder_.wrap(block);
        if (resumes)
            GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
        gst_app_src_push_buffer(GST_APP_SRC(branch_), buffer);
    }
}

}  // namespace castport::driver
