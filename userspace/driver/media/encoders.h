// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <functional>
#include <string>
#include <vector>

#include "userspace/os/result.h"
#include "wfd/format.h"

namespace castport::driver {

struct EncoderParameters {
    wfd::VideoFormat format;
    uint32_t kbps = 0;
    uint32_t keyframe_interval = 0;  // in frames
};

// All that the driver knows about one encoder.
struct Encoder {
    std::string name;
    // From I420 to H.264, in gst-launch's syntax.
    std::function<std::string(const EncoderParameters&)> describe;
    // Takes the element that the description names "encoder". Null where the rate is fixed.
    void (*set_bitrate)(GstElement* element, uint32_t kbps) = nullptr;
    // Whether each buffer is one slice, with Castport's frame meta. Otherwise it is a picture.
    bool gives_slices = false;
    uint32_t max_slices = 1;
    std::vector<wfd::Profile> profiles{wfd::Profile::ConstrainedBaseline,
                                       wfd::Profile::ConstrainedHigh};

    // `choice` is "auto", an encoder's name or "gst:DESCRIPTION".
    static Result<Encoder> find(const std::string& choice);
};

// GStreamer's name for the profile.
const char* caps_name(wfd::Profile profile);

}  // namespace castport::driver
