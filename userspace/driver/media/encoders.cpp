// SPDX-License-Identifier: MIT
#include "userspace/driver/media/encoders.h"

#include <fmt/core.h>

#include <array>

#include "userspace/driver/media/pipeline.h"
#include "wfd/text.h"

namespace castport::driver {
namespace {

// Sinks need the parameter sets in front of every IDR picture.
constexpr std::string_view kWholePictures =
    "h264parse config-interval=-1 ! video/x-h264, stream-format=byte-stream, alignment=au";

Encoder x264() {
    return {
        .name = "x264",
        .describe =
            [](const EncoderParameters& p) {
                return fmt::format(
                    "castportx264enc name=encoder bitrate={} slices={} keyframe-interval={} ! "
                    "video/x-h264, profile={}, level=(string){}",
                    p.kbps, p.format.slices, p.keyframe_interval, caps_name(p.format.profile),
                    wfd::to_string(p.format.level));
            },
        .set_bitrate = [](GstElement* element,
                          uint32_t kbps) { g_object_set(element, "bitrate", kbps, nullptr); },
        .gives_slices = true,
        .max_slices = 16,
    };
}

// Its High profile uses CABAC, which Wi-Fi Display forbids. A Baseline stream serves both.
Encoder openh264() {
    return {
        .name = "openh264",
        .describe =
            [](const EncoderParameters& p) {
                return fmt::format(
                    "openh264enc name=encoder rate-control=bitrate bitrate={} num-slices={} "
                    "gop-size={} complexity=low scene-change-detection=false ! "
                    "video/x-h264, profile=constrained-baseline",
                    p.kbps * 1000, p.format.slices, p.keyframe_interval);
            },
        .set_bitrate =
            [](GstElement* element, uint32_t kbps) {
                g_object_set(element, "bitrate", kbps * 1000, nullptr);
            },
        .max_slices = 4,
    };
}

Result<Encoder> described(const std::string& description) {
    const std::string chain = fmt::format("videoconvert ! {} ! {}", description, kWholePictures);
    if (auto parsed = Pipeline::parse(chain + " ! fakesink"); !parsed)
        return fail(fmt::format("the encoder {} cannot be used: {}", wfd::excerpt(description),
                                parsed.error().message),
                    EINVAL);
    return Encoder{.name = "gst:" + description,
                   .describe = [chain](const EncoderParameters&) { return std::string(chain); }};
}

struct Known {
    Encoder (*make)();
    const char* element;
    std::string_view package;
};
// In order of preference.
constexpr auto kKnown = std::to_array<Known>({
    {x264, "castportx264enc", "Castport's x264 plugin"},
    {openh264, "openh264enc", "gstreamer1.0-plugins-bad"},
});

}  // namespace

const char* caps_name(wfd::Profile profile) {
    return profile == wfd::Profile::ConstrainedHigh ? "constrained-high" : "constrained-baseline";
}

Result<Encoder> Encoder::find(const std::string& choice) {
    if (choice.starts_with("gst:"))
        return described(choice.substr(4));
    for (const Known& known : kKnown) {
        Encoder encoder = known.make();
        if (choice != "auto" && choice != encoder.name)
            continue;
        if (has_element(known.element))
            return encoder;
        if (choice != "auto")
            return fail(fmt::format("the {} encoder is missing; install {}", choice, known.package),
                        ENOENT);
    }
    if (choice == "auto")
        return fail(fmt::format("no H.264 encoder was found; install {}", kKnown[0].package),
                    ENOENT);
    return fail(
        fmt::format("there is no encoder {}; choose auto, x264, openh264 or gst:DESCRIPTION",
                    wfd::excerpt(choice)),
        EINVAL);
}

}  // namespace castport::driver
