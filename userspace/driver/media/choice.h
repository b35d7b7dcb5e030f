// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/media/audio.h"
#include "userspace/driver/media/encoders.h"
#include "wfd/negotiation.h"

namespace castport::driver {

// The encoders and the sound that the user asked for, found on this machine.
struct MediaChoice {
    Encoders encoders;
    Audio audio;

    // Starts GStreamer and loads its plugins, so that a session's start need not.
    static Result<MediaChoice> make(const std::string& encoder, const std::string& audio);
    wfd::SourceLimits limits() const;
};

}  // namespace castport::driver
