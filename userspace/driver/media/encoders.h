// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <functional>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/port/port.h"
#include "wfd/format.h"

namespace castport::driver {

struct EncoderParameters {
    wfd::VideoFormat format;
    uint32_t kbps = 0;
    uint32_t keyframe_interval = 0;  // in frames
};

// Everything that the driver knows about one H.264 encoder. To add an encoder, write a function
// that returns this structure and list it in `kKnownEncoders` in encoders.cpp.
struct Encoder {
    std::string name;
    // Both are in gst-launch's syntax. `converter` turns the screen's frames into the encoder's
    // input, and `describe` returns the elements that turn that input into H.264.
    std::string converter = "castportconvert";
    std::function<std::string(const EncoderParameters&)> describe;
    // The planes, formats and features that `converter` can compose.
    ReaderAbilities reader = ReaderAbilities::all();
    // Its argument is the element that the description names "encoder". Leave it empty if the rate
    // is fixed.
    std::function<void(GstElement* element, uint32_t kbps)> set_bitrate;
    // Its argument is the same element. Leave it empty if a force-key-unit event or a new rate
    // causes an IDR picture.
    std::function<void(GstElement* element)> request_idr;
    // True if setting the rate causes an IDR picture and a force-key-unit event does not.
    bool restarts_on_new_rate = false;
    // True if each output buffer is one slice with Castport's frame meta. The description must then
    // be one element named "encoder" and its caps. Otherwise each buffer is a whole picture.
    bool gives_slices = false;
    // True if the encoder acts on the event of gst-plugins/frame/repair_event.h.
    bool repairs_unseen = false;
    uint32_t max_width = 4096;
    uint32_t max_height = 2160;
    uint64_t max_pixels_per_second = UINT64_MAX;  // the most that it can probably sustain
    // Faster modes are offered, but are not the default.
    uint64_t preferred_pixels_per_second = UINT64_MAX;
    uint32_t max_slices = 1;
    std::vector<wfd::Profile> profiles{wfd::Profile::ConstrainedBaseline,
                                       wfd::Profile::ConstrainedHigh};

    // Returns the converter, named "converter", followed by the encoder.
    std::string chain(const EncoderParameters& parameters) const;
};

// The encoders on this machine that match the `encoder` setting.
struct Encoders {
    std::vector<Encoder> usable;  // best first, and never empty
    std::string skipped;          // why each better encoder was skipped; may be empty

    // `choice` is "auto", an encoder's name or "gst:DESCRIPTION".
    static Result<Encoders> find(const std::string& choice);
};

// Appends an encoder and a reason to a list such as `Encoders::skipped`.
void add_reason(std::string& reasons, std::string_view encoder, std::string_view reason);

// GStreamer's name for the profile.
const char* caps_name(wfd::Profile profile);

}  // namespace castport::driver
