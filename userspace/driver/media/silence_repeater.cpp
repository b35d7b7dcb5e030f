// SPDX-License-Identifier: MIT
#include "userspace/driver/media/silence_repeater.h"

#include <algorithm>
#include <array>
#include <utility>

namespace castport::driver {
namespace {

constexpr AudioTimeline::Frames kAacFrame{1024};
// This is well over any encoder's lookahead, so both the last frame and all the samples that the
// encoder still holds are silent.
constexpr AudioTimeline::Frames kSilenceBeforeRepeats = 8 * kAacFrame;

GstClockTime to_clock_time(AudioTimeline::Frames frames) {
    return gst_util_uint64_scale(frames.count(), GST_SECOND, AudioTimeline::Frames::period::den);
}

bool is_silent(GstBuffer* block) {
    static constexpr std::array<int16_t, AudioTimeline::kBlock.count() * kSurround> kSilence{};
    return gst_buffer_memcmp(block, 0, kSilence.data(),
                             std::min(gst_buffer_get_size(block), sizeof kSilence)) == 0;
}

GstBuffer* writable_buffer(GstPadProbeInfo* info) {
    info->data = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(info));
    return GST_PAD_PROBE_INFO_BUFFER(info);
}

}  // namespace

void SilenceRepeater::attach(GstPad* input, GstPad* output, uint32_t channels) {
    auto* repeater = new SilenceRepeater(output, channels);
    gst_pad_add_probe(
        input, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer self) {
            return static_cast<SilenceRepeater*>(self)->on_block(info);
        },
        repeater, [](gpointer self) { delete static_cast<SilenceRepeater*>(self); });
    gst_pad_add_probe(
        output, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer self) {
            static_cast<SilenceRepeater*>(self)->on_frame(info);
            return GST_PAD_PROBE_OK;
        },
        repeater, nullptr);
}

GstPadProbeReturn SilenceRepeater::on_block(GstPadProbeInfo* info) {
    // The encoder must see a discontinuity, because the timestamps of its frames jump there.
    if (GST_BUFFER_IS_DISCONT(GST_PAD_PROBE_INFO_BUFFER(info)))
        silent_ = withheld_ = {};
    const bool silent = is_silent(GST_PAD_PROBE_INFO_BUFFER(info));
    // Repeats begin only between two frames, so that each leaves when the encoder's would have.
    if (silent && last_frame_ && silent_ >= kSilenceBeforeRepeats &&
        encoded_ % kAacFrame == Frames::zero()) {
        withheld_ += AudioTimeline::kBlock;
        if (withheld_ >= kAacFrame)
            repeat();
        return GST_PAD_PROBE_DROP;
    }

    GstBuffer* block = writable_buffer(info);
    const Frames owed = std::exchange(withheld_, {});
    if (owed != Frames::zero()) {
        const size_t bytes = owed.count() * channels_ * sizeof(int16_t);
        gst_buffer_prepend_memory(block, gst_allocator_alloc(nullptr, bytes, nullptr));
        gst_buffer_memset(block, 0, 0, bytes);
        GST_BUFFER_DURATION(block) += to_clock_time(owed);
    }
    GST_BUFFER_PTS(block) -= to_clock_time(repeated_ + owed);
    encoded_ += owed + AudioTimeline::kBlock;
    silent_ = silent ? silent_ + AudioTimeline::kBlock : Frames::zero();
    return GST_PAD_PROBE_OK;
}

// The muxer and the elements after it post their own errors, so the result of the push is not
// needed.
void SilenceRepeater::repeat() {
    withheld_ -= kAacFrame;
    repeated_ += kAacFrame;
    gst_pad_push(output_, gst_buffer_ref(last_frame_.get()));
}

void SilenceRepeater::on_frame(GstPadProbeInfo* info) {
    last_frame_.reset(gst_buffer_ref(GST_PAD_PROBE_INFO_BUFFER(info)));
    GstBuffer* frame = writable_buffer(info);
    GST_BUFFER_DTS(frame) = GST_BUFFER_PTS(frame) += to_clock_time(repeated_);
}

}  // namespace castport::driver
