// SPDX-License-Identifier: MIT
// The default driver's checks for `castport doctor`. They choose the encoders as a session does.
#include <castport/driver_check.h>
#include <fmt/format.h>

#include <algorithm>

#include "userspace/driver/check/round_trip.h"
#include "userspace/driver/media/choice.h"

namespace castport::driver {
namespace {

constexpr double kMinPsnrDb = 32;

struct Finding {
    uint32_t status;
    std::string detail;
    std::string remedy;
};

// An error's message has the form "cause; remedy" if the remedy is known.
Finding no_encoder(const Error& error) {
    const size_t cut = error.message.find("; ");
    return {CASTPORT_FINDING_FAILURE, error.message.substr(0, cut),
            cut == std::string::npos ? "reinstall GStreamer" : error.message.substr(cut + 2)};
}

std::string describe_best(const Encoders& encoders) {
    const std::string& name = encoders.usable.front().name;
    return encoders.skipped.empty() ? name : fmt::format("{} ({})", name, encoders.skipped);
}

Finding check_encoder(const std::string& encoder) {
    const auto media = MediaChoice::make(encoder, "silence");
    if (!media)
        return no_encoder(media.error());
    return {CASTPORT_FINDING_OK, "H.264 is encoded with " + describe_best(media->encoders)};
}

Finding check_round_trip(const std::string& encoder) {
    const auto media = MediaChoice::make(encoder, "silence");
    if (!media)
        return no_encoder(media.error());
    const std::string name = describe_best(media->encoders);
    const auto bad_encoder = [](std::string detail) {
        return Finding{CASTPORT_FINDING_FAILURE, std::move(detail), "choose another encoder"};
    };
    const auto result = run_round_trip(media->encoders.usable.front());
    if (!result)
        return bad_encoder(name + ": " + result.error().message);

    const std::string figures = fmt::format(
        "{}: {} in {} slices, converted by the {}, {:.1f} dB at worst, {:.1f} ms a picture", name,
        result->mode.to_string(), result->slices, result->converted_on_gpu ? "GPU" : "processor",
        result->worst_psnr_db, result->median_time.count() / 1e3);
    if (result->worst_psnr_db < kMinPsnrDb)
        return bad_encoder(figures + ", so the picture is wrong");
    if (!result->idr_on_request)
        return bad_encoder(figures + ", but no IDR picture on request");
    if (result->median_time * result->mode.refresh_hz > std::chrono::seconds(1))
        return {CASTPORT_FINDING_WARNING, figures + ", which is too slow", "choose a smaller mode"};
    return {CASTPORT_FINDING_OK, figures};
}

Finding check_aac() {
    const auto media = MediaChoice::make("auto", "silence");
    if (!media)
        return {CASTPORT_FINDING_WARNING, "not checked: no stream can be made",
                "mend the encoder first"};
    if (std::ranges::count(media->audio.formats(kStereo), wfd::AudioCodec::Aac,
                           &wfd::AudioFormat::codec) == 0)
        return {CASTPORT_FINDING_WARNING,
                "there is no AAC encoder, so sound goes as LPCM, which some TVs lack",
                "install gstreamer1.0-libav"};
    return {CASTPORT_FINDING_OK, "sound can go as AAC or LPCM"};
}

std::optional<Finding> run_check(std::string_view name, const std::string& encoder) {
    if (name == CASTPORT_CHECK_ENCODER)
        return check_encoder(encoder);
    if (name == CASTPORT_CHECK_ENCODE)
        return check_round_trip(encoder);
    if (name == CASTPORT_CHECK_AAC)
        return check_aac();
    return std::nullopt;
}

}  // namespace
}  // namespace castport::driver

int castport_run_check(const char* name, const castport_check_callbacks* callbacks, void* context) {
    // No exception may cross into the caller.
    try {
        const char* encoder = callbacks->get_setting(context, "encoder");
        const auto found = castport::driver::run_check(name, encoder != nullptr ? encoder : "auto");
        if (!found)
            return -EOPNOTSUPP;
        const castport_finding finding{found->status, found->detail.c_str(), found->remedy.c_str()};
        callbacks->report_finding(context, &finding);
        return 0;
    } catch (const std::exception&) {
        return -EIO;
    }
}
