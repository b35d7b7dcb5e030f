// SPDX-License-Identifier: MIT
#include "userspace/driver/media/audio.h"

#include <fmt/format.h>

#include "userspace/driver/logs.h"
#include "userspace/driver/media/loopback_source.h"
#include "userspace/driver/media/pipeline_source.h"
#include "userspace/lib/base/text.h"

namespace castport::driver {
namespace {

AudioSource::Opened open_source(const std::string& choice) {
    if (choice.empty() || choice == "silence" || choice == "none")
        return nullptr;
    if (choice == "tone")
        return PipelineSource::open("audiotestsrc wave=sine volume=0.25");
    if (choice == "loopback" || choice == "auto")
        return open_loopback_source();
    if (choice.starts_with("alsa:"))
        return PipelineSource::open_alsa(choice.substr(5));
    if (choice.starts_with("gst:"))
        return PipelineSource::open(choice.substr(4));
    return fail("choose auto, loopback, none, silence, tone, alsa:DEVICE or gst:DESCRIPTION",
                EINVAL);
}

}  // namespace

Result<Audio> Audio::find(const std::string& choice, std::unique_ptr<AudioSource> film) {
    Audio audio;
    audio.none_ = choice == "none";
    if (film && (choice.empty() || choice == "auto"))
        audio.source_ = std::move(film);
    else if (auto opened = open_source(choice))
        audio.source_ = std::move(*opened);
    else if (choice == "auto")
        audio.silence_reason_ = opened.error().message;
    else
        return fail(fmt::format("the audio source {} cannot be used: {}", excerpt(choice),
                                opened.error().message),
                    opened.error().code);
    for (const AudioEncoder& encoder : AudioEncoder::aac()) {
        if (audio.aac_ == nullptr && has_element(encoder.element))
            audio.aac_ = &encoder;
    }
    kAudioLog.debug("the source is '{}'; the AAC encoder is {}", choice,
                    audio.aac_ != nullptr ? audio.aac_->element : "missing");
    if (!audio.silence_reason_.empty())
        kAudioLog.debug("falling back to silence: {}", audio.silence_reason_);
    return audio;
}

std::vector<wfd::AudioFormat> Audio::formats(uint32_t channels) const {
    if (none_)
        return {};
    if (aac_ == nullptr)
        return {wfd::kLpcmStereo};
    const bool surround =
        channels != 0 ? channels == kSurround : source_ && source_->has_surround();
    if (surround && has_element(AudioEncoder::surround_aac().element))
        return {wfd::kAacSurround, wfd::kAacStereo, wfd::kLpcmStereo};
    return {wfd::kAacStereo, wfd::kLpcmStereo};
}

const AudioEncoder& Audio::encoder(const wfd::AudioFormat& format) const {
    if (format.channels == kSurround)
        return AudioEncoder::surround_aac();
    return format.codec == wfd::AudioCodec::Lpcm ? AudioEncoder::lpcm() : *aac_;
}

std::chrono::milliseconds Audio::min_pts_lead(const wfd::AudioFormat& format) const {
    return encoder(format).min_pts_lead(source_ && source_->is_live());
}

}  // namespace castport::driver
