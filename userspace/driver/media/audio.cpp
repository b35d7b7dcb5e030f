// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio.h"

#include <fmt/core.h>

#include "userspace/driver/media/pipeline.h"
#include "wfd/text.h"

namespace castport::driver {

Result<Audio> Audio::find(const std::string& choice) {
    if (choice != "silence" && choice != "tone")
        return fail(fmt::format("there is no audio source {}; choose silence or tone",
                                wfd::excerpt(choice)),
                    EINVAL);
    Audio audio;
    // 10 ms at a time, as LPCM is packed.
    audio.source_ =
        fmt::format("audiotestsrc is-live=true samplesperbuffer=480 wave={} volume=0.25",
                    choice == "tone" ? "sine" : "silence");
    // libav's comes last since it takes long to load.
    for (const char* element : {"fdkaacenc", "voaacenc", "avenc_aac"}) {
        if (audio.aac_encoder_.empty() && has_element(element))
            audio.aac_encoder_ = element;
    }
    return audio;
}

std::vector<wfd::AudioFormat> Audio::formats() const {
    if (aac_encoder_.empty())
        return {wfd::kLpcmStereo};
    return {wfd::kAacStereo, wfd::kLpcmStereo};
}

std::string Audio::describe(const wfd::AudioFormat& format) const {
    const std::string stereo =
        source_ + " ! audio/x-raw, format=S16LE, rate=48000, channels=2 ! audioconvert";
    if (format.codec == wfd::AudioCodec::Lpcm)
        return stereo + " ! audio/x-raw, format=S16BE";
    return fmt::format("{} ! {} bitrate=128000", stereo, aac_encoder_);
}

}  // namespace castport::driver
