// SPDX-License-Identifier: MIT
#include "userspace/driver/media/encoders.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "userspace/driver/logs.h"
#include "userspace/driver/media/nvenc.h"
#include "userspace/driver/media/pipeline.h"
#include "userspace/driver/media/va.h"
#include "userspace/lib/base/text.h"

namespace castport::driver {
namespace {

// Sinks need the parameter sets in front of every IDR picture.
constexpr std::string_view kWholePictures =
    "h264parse config-interval=-1 ! video/x-h264, stream-format=byte-stream, alignment=au";

void set_v4l2_control(GstElement* element, const char* name, uint32_t value) {
    g_autoptr(GstStructure) controls =
        gst_structure_new("controls", name, G_TYPE_INT, value, nullptr);
    g_object_set(element, "extra-controls", controls, nullptr);
}

// The encoder of a set-top chip. GStreamer registers the element only if a device offers H.264.
Result<Encoder> v4l2() {
    if (!has_element("v4l2h264enc"))
        return fail("no device encodes H.264", ENODEV);
    return Encoder{
        .name = "v4l2",
        .describe =
            [](const EncoderParameters& p) {
                // Sinks offer modes beyond their level, which the Raspberry Pi's encoder refuses.
                const wfd::Level level = std::max(p.format.level, wfd::level_for(p.format.mode));
                return fmt::format(
                    "videoconvert ! v4l2h264enc name=encoder extra-controls=\"controls, "
                    "video_bitrate={0}, video_gop_size={1}, h264_i_frame_period={1}, "
                    "video_b_frames=0\" ! video/x-h264, profile={{constrained-baseline, "
                    "baseline}}, "
                    "level=(string){2} ! {3}",
                    p.kbps * 1000, p.keyframe_interval, wfd::to_string(level), kWholePictures);
            },
        .set_bitrate =
            [](GstElement* element, uint32_t kbps) {
                set_v4l2_control(element, "video_bitrate", kbps * 1000);
            },
        // v4l2h264enc 1.22 ignores force-key-unit events.
        .request_idr = [](GstElement* element) { set_v4l2_control(element, "force_key_frame", 1); },
        .max_width = 1920,
        .max_height = 1088,
        // V4L2 does not report an encoder's speed. This is the Raspberry Pi's specification.
        .preferred_pixels_per_second = uint64_t{1920} * 1080 * 30,
    };
}

void set_bitrate_property(GstElement* element, uint32_t kbps) {
    g_object_set(element, "bitrate", kbps, nullptr);
}

// Castport's own encoder. Its Constrained Baseline stream is valid in both of Wi-Fi Display's
// profiles.
Result<Encoder> screen() {
    if (!has_element("castporth264enc"))
        return fail("it is missing; install Castport's GStreamer plugins", ENOENT);
    return Encoder{
        .name = "screen",
        .describe =
            [](const EncoderParameters& p) {
                return fmt::format(
                    "castporth264enc name=encoder bitrate={} slices={} keyframe-interval={} ! "
                    "video/x-h264, level=(string){}",
                    p.kbps, p.format.slices, p.keyframe_interval, wfd::to_string(p.format.level));
            },
        .set_bitrate = set_bitrate_property,
        .gives_slices = true,
        .repairs_unseen = true,
        .max_pixels_per_second = uint64_t{4096} * 2160 * 30,
        .max_slices = 16,
    };
}

Result<Encoder> x264() {
    if (!has_element("castportx264enc"))
        return fail("it is missing; install Castport's x264 plugin", ENOENT);
    return Encoder{
        .name = "x264",
        .describe =
            [](const EncoderParameters& p) {
                return fmt::format(
                    "castportx264enc name=encoder bitrate={} slices={} keyframe-interval={} ! "
                    "video/x-h264, profile={}, level=(string){}",
                    p.kbps, p.format.slices, p.keyframe_interval, caps_name(p.format.profile),
                    wfd::to_string(p.format.level));
            },
        .set_bitrate = set_bitrate_property,
        .gives_slices = true,
        .max_pixels_per_second = uint64_t{4096} * 2160 * 30,
        .max_slices = 16,
    };
}

// OpenH264's High profile uses CABAC, which Wi-Fi Display forbids. A Baseline stream is valid in
// both of Wi-Fi Display's profiles.
Result<Encoder> openh264() {
    if (!has_element("openh264enc"))
        return fail("it is missing; install gstreamer1.0-plugins-bad", ENOENT);
    return Encoder{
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
        .max_pixels_per_second = uint64_t{1920} * 1200 * 60,
        .max_slices = 4,
    };
}

Result<Encoder> from_description(const std::string& description) {
    const std::string chain = fmt::format("videoconvert ! {} ! {}", description, kWholePictures);
    if (auto parsed = Pipeline::parse(chain + " ! fakesink"); !parsed)
        return fail(fmt::format("the encoder {} cannot be used: {}", excerpt(description),
                                parsed.error().message),
                    EINVAL);
    return Encoder{.name = "gst:" + description,
                   .describe = [chain](const EncoderParameters&) { return std::string(chain); }};
}

struct KnownEncoder {
    std::string_view name;
    Result<Encoder> (*find)();
    bool is_automatic = true;  // whether "auto" tries it
};
// In order of preference.
constexpr auto kKnownEncoders = std::to_array<KnownEncoder>({{"va", find_va_encoder},
                                                             {"v4l2", v4l2},
                                                             {"screen", screen},
                                                             {"x264", x264},
                                                             {"openh264", openh264},
                                                             {"nvenc", find_nvenc_encoder, false}});

}  // namespace

const char* caps_name(wfd::Profile profile) {
    return profile == wfd::Profile::ConstrainedHigh ? "constrained-high" : "constrained-baseline";
}

void add_reason(std::string& reasons, std::string_view encoder, std::string_view reason) {
    reasons += fmt::format("{}{}: {}", reasons.empty() ? "" : ". ", encoder, reason);
}

std::string Encoder::chain(const EncoderParameters& parameters) const {
    const wfd::Mode& mode = parameters.format.mode;
    const std::string size = fmt::format("width={}, height={}", mode.width, mode.height);
    // Our own encoders pass the size on to the converter, which saves an element.
    if (gives_slices)
        return fmt::format("{} name=converter ! {}, {}", converter, describe(parameters), size);
    return fmt::format("{} name=converter ! video/x-raw, {} ! {}", converter, size,
                       describe(parameters));
}

Result<Encoders> Encoders::find(const std::string& choice) {
    if (choice.starts_with("gst:"))
        return from_description(choice.substr(4)).map([](const Encoder& only) {
            return Encoders{{only}};
        });
    Encoders found;
    for (const KnownEncoder& known : kKnownEncoders) {
        if (choice == "auto" ? !known.is_automatic : choice != known.name)
            continue;
        auto encoder = known.find();
        kEncoderLog.debug("{}: {}", known.name, encoder ? "usable" : encoder.error().message);
        if (encoder)
            found.usable.push_back(std::move(*encoder));
        else if (choice != "auto")
            return fail(
                fmt::format("the {} encoder cannot be used: {}", choice, encoder.error().message),
                encoder.error().code);
        else if (found.usable.empty())
            add_reason(found.skipped, known.name, encoder.error().message);
    }
    if (!found.usable.empty())
        return found;
    if (choice == "auto")
        return fail(fmt::format("no H.264 encoder can be used ({})", found.skipped), ENOENT);
    std::string names;
    for (const KnownEncoder& known : kKnownEncoders)
        names += fmt::format(", {}", known.name);
    return fail(fmt::format("there is no encoder {}; choose auto{} or gst:DESCRIPTION",
                            excerpt(choice), names),
                EINVAL);
}

}  // namespace castport::driver
