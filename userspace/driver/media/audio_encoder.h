// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <span>
#include <string>

#include "userspace/driver/media/audio_timeline.h"
#include "userspace/driver/media/pipeline.h"

namespace castport::driver {

// The GStreamer elements that encode the timeline's blocks for the muxer, and the delay that they
// add.
struct AudioEncoder {
    using Frames = AudioTimeline::Frames;
    using Time = AudioTimeline::Time;

    static const AudioEncoder& lpcm();
    // All known AAC encoders, best first. This machine may lack some of them.
    static std::span<const AudioEncoder> aac();
    static const AudioEncoder& surround_aac();

    // The elements in gst-launch's syntax. The first is an appsrc called "sound", which takes the
    // buffers from wrap().
    std::string describe() const;
    // Makes silence cheap to encode. Call it before the first block.
    void repeat_silence(const Pipeline& pipeline) const;
    GstBuffer* wrap(const AudioTimeline::Block& block) const;

    // Makes a timeline for this encoder. The timeline waits for a live source, and reads any other
    // source ahead of time.
    AudioTimeline timeline(Time now, bool live) const;
    // The smallest lead with which every packet is sent before its PTS.
    std::chrono::milliseconds min_pts_lead(bool live) const;

    const char* element;  // null for LPCM
    Frames delay;         // how far the decoded sound lags behind its timestamp
    Frames lookahead;     // how much input beyond a packet's PTS the encoder needs
    uint32_t channels = kStereo;
};

}  // namespace castport::driver
