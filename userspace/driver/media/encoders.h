// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <functional>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"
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
    // From the screen's frames to the encoder's input, and from there to H.264, in gst-launch's
    // syntax.
    std::string converter = "castportconvert";
    std::function<std::string(const EncoderParameters&)> describe;
    // Takes the element that the description names "encoder". Empty where the rate is fixed.
    std::function<void(GstElement* element, uint32_t kbps)> set_bitrate;
    // Likewise. Empty where a force-key-unit event gives an IDR picture, or a new rate does.
    std::function<void(GstElement* element)> request_idr;
    // Setting the rate makes the next picture an IDR, and a force-key-unit event does not.
    bool restarts_on_new_rate = false;
    // Whether each buffer is one slice, with Castport's frame meta. Otherwise it is a picture.
    bool gives_slices = false;
    uint32_t max_width = 4096;
    uint32_t max_height = 2160;
    uint64_t max_pixels_per_second = UINT64_MAX;  // that it is likely to keep up with
    // Faster modes are offered, but are not the default.
    uint64_t preferred_pixels_per_second = UINT64_MAX;
    uint32_t max_slices = 1;
    std::vector<wfd::Profile> profiles{wfd::Profile::ConstrainedBaseline,
                                       wfd::Profile::ConstrainedHigh};

    // Both steps, with the first named "converter".
    std::string chain(const EncoderParameters& parameters) const;
};

// The encoders that a choice leaves on this machine.
struct Encoders {
    std::vector<Encoder> usable;  // best first, and never empty
    std::string passed_over;      // why there is no better one; may be empty

    // `choice` is "auto", an encoder's name or "gst:DESCRIPTION".
    static Result<Encoders> find(const std::string& choice);
};

// Adds to a list like `Encoders::passed_over`.
void add_reason(std::string& reasons, std::string_view encoder, std::string_view reason);

// GStreamer's name for the profile.
const char* caps_name(wfd::Profile profile);

}  // namespace castport::driver
