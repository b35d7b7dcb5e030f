// SPDX-License-Identifier: MIT
// Checks of picture and sound. They ask the default driver, and so find what a session would.
#include <algorithm>

#include "userspace/doctor/checks.h"
#include "userspace/doctor/machine.h"
#include "userspace/driver/media/choice.h"

namespace castport::doctor {
namespace {

Result<driver::MediaChoice> default_media() {
    return driver::MediaChoice::make("auto", "silence");
}

}  // namespace

Finding check_encoder() {
    const auto media = default_media();
    if (!media)
        return from_message(Status::Failure, media.error().message, "reinstall GStreamer");
    return ok("H.264 is encoded with " + media->encoder.name);
}

Finding check_aac() {
    const auto media = default_media();
    if (!media)
        return warning("not checked: no stream can be made", "mend the encoder first");
    const auto is_aac = [](const wfd::AudioFormat& format) {
        return format.codec == wfd::AudioCodec::Aac;
    };
    if (std::ranges::none_of(media->audio.formats(), is_aac))
        return warning("there is no AAC encoder, so sound goes as LPCM, which some sinks lack",
                       "install gstreamer1.0-libav");
    return ok("sound can go as AAC or LPCM");
}

Finding check_loopback() {
    if (exists("/proc/asound/Castport"))
        return ok("snd-aloop is loaded, with the card Castport");
    if (exists("/sys/module/snd_aloop"))
        return warning("snd-aloop has no card called Castport, and sessions use no other",
                       "load it anew with id=Castport");
    return warning("snd-aloop is not loaded, so ALSA programs have no card that plays to the sink",
                   "run `sudo modprobe snd-aloop id=Castport`");
}

}  // namespace castport::doctor
