// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/driver/media/audio_feed.h"
#include "wfd/format.h"

namespace castport::driver {

// Where the sound comes from and how it is coded.
class Audio {
public:
    // Opens the source. docs/audio.md lists the choices.
    static Result<Audio> find(const std::string& choice);

    // Those that this machine can produce, best first: AAC takes a tenth of LPCM's bit rate.
    std::vector<wfd::AudioFormat> formats() const;
    const AudioCoder& coder(const wfd::AudioFormat& format) const;
    std::chrono::milliseconds least_pts_lead(const wfd::AudioFormat& format) const;

    // Null for silence.
    AudioSource* source() const { return source_.get(); }
    // Why "auto" came to silence, or empty.
    const std::string& why_silent() const { return why_silent_; }

private:
    std::unique_ptr<AudioSource> source_;
    std::string why_silent_;
    const AudioCoder* aac_ = nullptr;
};

}  // namespace castport::driver
