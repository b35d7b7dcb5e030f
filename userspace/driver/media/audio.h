// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/driver/media/audio_feed.h"
#include "wfd/format.h"

namespace castport::driver {

// The session's audio source, and the audio encoders that this machine has.
class Audio {
public:
    // Opens the source. docs/audio.md lists the choices. `film` is the sound of the host's film, if
    // it has any. It takes the place of "auto", and of an empty choice, which otherwise is silence.
    static Result<Audio> find(const std::string& choice,
                              std::unique_ptr<AudioSource> film = nullptr);

    // The formats that this machine can produce, best first. AAC is best because it needs a tenth
    // of LPCM's bit rate. With 0 `channels`, the source decides whether surround is among them.
    std::vector<wfd::AudioFormat> formats(uint32_t channels) const;
    const AudioEncoder& encoder(const wfd::AudioFormat& format) const;
    std::chrono::milliseconds min_pts_lead(const wfd::AudioFormat& format) const;

    // Null for silence.
    AudioSource* source() const { return source_.get(); }
    // Why "auto" fell back to silence. Empty if it did not.
    const std::string& silence_reason() const { return silence_reason_; }

private:
    std::unique_ptr<AudioSource> source_;
    std::string silence_reason_;
    bool none_ = false;  // the stream has no audio at all
    const AudioEncoder* aac_ = nullptr;
};

}  // namespace castport::driver
