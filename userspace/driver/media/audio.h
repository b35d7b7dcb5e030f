// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/os/result.h"
#include "wfd/format.h"

namespace castport::driver {

// Where the sound comes from and how it is coded.
class Audio {
public:
    // `choice` is "silence" or "tone".
    static Result<Audio> find(const std::string& choice);

    // Those that this machine can produce, best first: AAC takes a tenth of LPCM's bit rate.
    std::vector<wfd::AudioFormat> formats() const;
    // The live branch that feeds the muxer, in gst-launch's syntax.
    std::string describe(const wfd::AudioFormat& format) const;

private:
    std::string source_;
    std::string aac_encoder_;  // empty where there is none
};

}  // namespace castport::driver
