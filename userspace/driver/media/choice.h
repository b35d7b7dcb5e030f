// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/media/audio.h"
#include "userspace/driver/media/encoders.h"
#include "wfd/negotiation.h"

namespace castport::driver {

// The video encoders and the audio source that the user's settings select on this machine.
struct MediaChoice {
    Encoders encoders;
    Audio audio;

    // Also initialises GStreamer and loads the plugins, so that the session starts faster later.
    static Result<MediaChoice> make(const std::string& encoder, const std::string& audio,
                                    std::unique_ptr<AudioSource> film = nullptr);
    // The audio formats are those for this setting of `audio-channels`.
    wfd::SourceLimits limits(uint32_t audio_channels = 0) const;
};

}  // namespace castport::driver
