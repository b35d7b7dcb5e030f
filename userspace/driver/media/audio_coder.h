// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <span>
#include <string>

#include "userspace/driver/media/audio_timeline.h"

namespace castport::driver {

// One way from the timeline's blocks to the muxer, and the time that it takes.
struct AudioCoder {
    using Frames = AudioTimeline::Frames;
    using Time = AudioTimeline::Time;

    static const AudioCoder& lpcm();
    // Best first, whether this machine has them or not.
    static std::span<const AudioCoder> aac();

    // In gst-launch's syntax. It starts with an appsrc called "sound", which takes wrap()'s
    // buffers.
    std::string describe() const;
    GstBuffer* wrap(const AudioTimeline::Block& block) const;

    // Sound that is not live is fetched early instead of being waited for.
    AudioTimeline timeline(Time now, bool live) const;
    // The muxer's lead with which every packet is ahead of its PTS.
    std::chrono::milliseconds least_pts_lead(bool live) const;

    const char* element;  // null for LPCM
    Frames delay;         // by which decoded sound comes after its timestamp
    Frames reach;         // from a packet's PTS to the end of the input that it waits for
};

}  // namespace castport::driver
