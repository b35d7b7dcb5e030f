// SPDX-License-Identifier: MIT
#pragma once

#include <gst/video/video.h>

#include <optional>
#include <string>

#include "userspace/lib/h264/format.h"

namespace castport {

// The H.264 stream that an encoder and the next element agree on.
struct StreamFormat {
    h264::Format format;
    std::string profile;  // GStreamer's name

    // Prefers Constrained Baseline, and the lowest level that allows `input` at `kbps`. Gives
    // nothing if the peer of `source_pad` accepts none of the pad's caps.
    static std::optional<StreamFormat> choose(GstPad* source_pad, const GstVideoInfo& input,
                                              int kbps);
    GstCaps* to_caps(GstPad* source_pad) const;
};

}  // namespace castport
