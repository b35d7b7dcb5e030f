// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include "userspace/driver/media/audio_timeline.h"
#include "userspace/driver/media/pipeline.h"

namespace castport::driver {

// Saves the cost of encoding silence. After enough silence, the AAC encoder gets no more input, and
// its last frame is repeated until there is sound again. The timestamps on both sides are shifted,
// so that the encoder sees no gap.
class SilenceRepeater {
public:
    // `input` receives the timeline's blocks, and `output` is the encoder's source pad. The
    // repeater lives as long as `input`.
    static void attach(GstPad* input, GstPad* output, uint32_t channels);

private:
    using Frames = AudioTimeline::Frames;

    SilenceRepeater(GstPad* output, uint32_t channels) : output_(output), channels_(channels) {}
    GstPadProbeReturn on_block(GstPadProbeInfo* info);
    void on_frame(GstPadProbeInfo* info);
    void repeat();

    // Only the encoder's streaming thread uses the members.
    GstPad* const output_;
    const uint32_t channels_;
    BufferPtr last_frame_;  // with the encoder's own timestamp
    Frames encoded_{};
    Frames silent_{};    // how much silence the encoder's input ends with
    Frames withheld_{};  // silence that has been neither encoded nor repeated
    Frames repeated_{};
};

}  // namespace castport::driver
