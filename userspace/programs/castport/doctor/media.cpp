// SPDX-License-Identifier: MIT
// Checks of picture and sound. They ask the default driver, and so find what a session would.
#include <fmt/core.h>

#include <algorithm>

#include "userspace/driver/media/choice.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"
#include "userspace/programs/castport/doctor/trial.h"

namespace castport::doctor {
namespace {

Result<driver::MediaChoice> media_with(const std::string& encoder) {
    return driver::MediaChoice::make(encoder, "silence");
}

std::string best_of(const driver::Encoders& encoders) {
    const std::string& name = encoders.usable.front().name;
    return encoders.passed_over.empty() ? name : fmt::format("{} ({})", name, encoders.passed_over);
}

}  // namespace

Finding check_encoder(const std::string& encoder) {
    const auto media = media_with(encoder);
    if (!media)
        return from_message(Status::Failure, media.error().message, "reinstall GStreamer");
    return ok("H.264 is encoded with " + best_of(media->encoders));
}

Finding check_encoding(const std::string& encoder) {
    constexpr double kMinDecibels = 32;
    const auto media = media_with(encoder);
    if (!media)
        return from_message(Status::Failure, media.error().message, "reinstall GStreamer");
    const std::string name = best_of(media->encoders);
    const std::string remedy = "choose another encoder";
    const auto trial = try_encoder(media->encoders.usable.front());
    if (!trial)
        return failure(name + ": " + trial.error().message, remedy);

    const std::string figures = fmt::format(
        "{}: {} in {} slices, converted by the {}, {:.1f} dB at worst, {:.1f} ms a picture", name,
        trial->mode.to_string(), trial->slices, trial->converted_on_gpu ? "GPU" : "processor",
        trial->worst_decibels, trial->median_time.count() / 1e3);
    if (trial->worst_decibels < kMinDecibels)
        return failure(figures + ", so the picture is wrong", remedy);
    if (!trial->idr_on_request)
        return failure(figures + ", but no IDR picture on request", remedy);
    if (trial->median_time * trial->mode.refresh_hz > std::chrono::seconds(1))
        return warning(figures + ", which is too slow", "choose a smaller mode");
    return ok(figures);
}

Finding check_aac() {
    const auto media = media_with("auto");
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
