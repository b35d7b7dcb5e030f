// SPDX-License-Identifier: MIT
#include "userspace/driver/media/va.h"

#include <fmt/format.h>
#include <glob.h>
#include <gst/app/gstappsink.h>
#include <gst/video/video.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>

#include "userspace/driver/logs.h"
#include "userspace/driver/media/pipeline.h"
#include "userspace/driver/media/va_capabilities.h"

namespace castport::driver {
namespace {

constexpr uint32_t kMaxSlices = 16;
constexpr uint32_t kMaxGop = 1024;  // of vah264enc

std::vector<std::string> render_nodes() {
    glob_t found{};
    // NOLINTNEXTLINE(concurrency-mt-unsafe): glob() is thread-safe without GLOB_TILDE
    glob("/dev/dri/renderD*", 0, nullptr, &found);
    std::vector<std::string> nodes(found.gl_pathv, found.gl_pathv + found.gl_pathc);
    globfree(&found);
    return nodes;
}

// Returns the element's name, or an empty string if the element is missing. GStreamer includes the
// node's name in the element names of every GPU but the first.
std::string element_for(const std::string& node, std::string_view kind) {
    for (const std::string& infix : {node.substr(node.rfind('/') + 1), std::string()}) {
        if (std::string name = fmt::format("va{}{}", infix, kind); has_element(name.c_str()))
            return name;
    }
    return {};
}

// Drivers accept any colour matrix, and what they advertise is unreliable: Mesa 22 and i965 both
// advertise only BT.601, yet Mesa produces BT.709. So we convert a red picture and check the
// result.
bool converts_to_bt709(const std::string& postproc) {
    constexpr auto kRed = std::to_array({63, 102, 240});
    constexpr int kTolerance = 3;
    constexpr int kInside = 32;  // in pixels from the corner
    const auto pipeline = Pipeline::parse(fmt::format(
        "videotestsrc pattern=red num-buffers=1 ! video/x-raw, format=BGRx, width=320, height=240 "
        "! {} ! video/x-raw, format=NV12, colorimetry=bt709 ! appsink name=picture",
        postproc));
    if (!pipeline)
        return false;
    (*pipeline)->prepare(clock_time(), [](const Error&) {});
    g_autoptr(GstSample) sample = gst_app_sink_try_pull_preroll(
        GST_APP_SINK((*pipeline)->element("picture")), 5 * GST_SECOND);
    GstVideoInfo info;
    GstVideoFrame frame;
    if (sample == nullptr || !gst_video_info_from_caps(&info, gst_sample_get_caps(sample)) ||
        !gst_video_frame_map(&frame, &info, gst_sample_get_buffer(sample), GST_MAP_READ))
        return false;
    bool is_red = true;
    for (size_t i = 0; i < kRed.size(); ++i) {
        const int at = kInside * (GST_VIDEO_FRAME_COMP_STRIDE(&frame, i) +
                                  GST_VIDEO_FRAME_COMP_PSTRIDE(&frame, i));
        is_red &= std::abs(GST_VIDEO_FRAME_COMP_DATA(&frame, i)[at] - kRed[i]) <= kTolerance;
    }
    gst_video_frame_unmap(&frame);
    return is_red;
}

// Returns an empty string if the CPU has to do the colour conversion.
std::string postproc_for(const std::string& node) {
    const std::string name = element_for(node, "postproc");
    const bool usable = !name.empty() && converts_to_bt709(name);
    kEncoderLog.debug("{} {} convert to BT.709", node, usable ? "can" : "cannot");
    return usable ? name : "";
}

// vah264enc gives every slice the same number of macroblocks, even if a slice then begins in the
// middle of a row. So we choose a count whose boundaries the GPU supports.
uint32_t slices_for(const VaCapabilities& capabilities, const wfd::VideoFormat& format) {
    const auto takes = [&](uint32_t structures) {
        return (capabilities.slice_structures & structures) != 0;
    };
    const uint32_t rows = (format.mode.height + 15) / 16;
    for (uint32_t count = std::min(format.slices, capabilities.max_slices); count > 1; --count) {
        if (takes(VA_ENC_SLICE_STRUCTURE_ARBITRARY_MACROBLOCKS))
            return count;
        if (rows % count == 0 && (takes(VA_ENC_SLICE_STRUCTURE_ARBITRARY_ROWS |
                                        VA_ENC_SLICE_STRUCTURE_EQUAL_MULTI_ROWS) ||
                                  (takes(VA_ENC_SLICE_STRUCTURE_POWER_OF_TWO_ROWS) &&
                                   std::has_single_bit(rows / count))))
            return count;
    }
    return 1;
}

// vah264enc replaces a buffer of less than half a second by one of two seconds.
uint32_t buffer_kbits(uint32_t kbps) {
    return kbps / 2 + 1;
}

Encoder describe(const VaCapabilities& capabilities, const std::string& element,
                 const std::string& postproc) {
    // A constant rate would fill the air with padding while the screen is still.
    const bool varies = (capabilities.rate_controls & VA_RC_VBR) != 0;
    // of the peak rate, which is the rate that we ask for
    const uint32_t percent = varies ? 90 : 100;
    const bool baseline = capabilities.profile == VAProfileH264ConstrainedBaseline;
    // The preset that balances speed and quality. Mesa treats the number as a bit field, in which 4
    // selects its slowest preset.
    const int usage = capabilities.driver.starts_with("Mesa Gallium") ? 2 : 4;
    Encoder encoder{
        .name = "va",
        .converter = fmt::format("castportvaconvert postproc=\"{}\"", postproc),
        .describe =
            [=](const EncoderParameters& p) {
                return fmt::format(
                    "{} name=encoder rate-control={} target-percentage={} bitrate={} cpb-size={} "
                    "target-usage={} num-slices={} key-int-max={} b-frames=0 ref-frames=1 "
                    "cabac=false dct8x8=false ! video/x-h264, profile={}",
                    element, varies ? "vbr" : "cbr", percent, p.kbps * percent / 100,
                    buffer_kbits(p.kbps), usage, slices_for(capabilities, p.format),
                    std::min(p.keyframe_interval, kMaxGop),
                    baseline ? "constrained-baseline" : "high");
            },
        .set_bitrate =
            [=](GstElement* target, uint32_t kbps) {
                g_object_set(target, "bitrate", kbps * percent / 100, "cpb-size",
                             buffer_kbits(kbps), nullptr);
            },
        .restarts_on_new_rate = true,
        .max_width = capabilities.max_width,
        .max_height = capabilities.max_height,
        .max_slices = std::min(capabilities.max_slices, kMaxSlices),
    };
    // vapostproc does not blend, so a cursor plane would send every desktop frame to the CPU.
    if (!postproc.empty())
        std::erase_if(encoder.reader.formats, [](const castport_plane_format& entry) {
            return entry.plane == CASTPORT_PLANE_CURSOR;
        });
    if (!baseline)
        encoder.profiles = {wfd::Profile::ConstrainedHigh};
    return encoder;
}

// Explains why GStreamer has no element for a VA-API driver that can encode. From 1.24 the plugin
// accepts only the drivers that it knows, and from 1.24.6 it does not encode with i965.
std::string why_gstreamer_declines(const std::string& node, const std::string& driver) {
    if (driver.starts_with("Intel i965 driver"))
        return fmt::format(
            "{} has the i965 driver, which GStreamer bars from encoding; install "
            "intel-media-va-driver if the GPU is Broadwell or newer, or set GST_VA_ALL_DRIVERS=1",
            node);
    return fmt::format("GStreamer has no encoder for the driver of {} ({}){}", node, driver,
                       g_getenv("GST_VA_ALL_DRIVERS") == nullptr
                           ? "; set GST_VA_ALL_DRIVERS=1 to try it anyway"
                           : "");
}

Result<Encoder> encoder_on(const std::string& node) {
    const auto entry_points = VaCapabilities::of(node);
    if (!entry_points)
        return fail(entry_points.error());
    // Loading the plugin registers its elements again. That matters if GStreamer's registry was
    // written by a process that could not see this GPU.
    g_autoptr(GstPlugin) plugin = gst_plugin_load_by_name("va");
    if (!has_element("castportvaconvert"))
        return fail("castportvaconvert is missing; install Castport's GStreamer plugins");
    kEncoderLog.debug("{} has the driver {}", node, entry_points->front().driver);
    for (const VaCapabilities& capabilities : *entry_points) {
        const std::string element = element_for(
            node, capabilities.entrypoint == VAEntrypointEncSliceLP ? "h264lpenc" : "h264enc");
        if (!element.empty())
            return describe(capabilities, element, postproc_for(node));
    }
    if (plugin == nullptr)
        return fail("vah264enc is missing; install gstreamer1.0-plugins-bad");
    return fail(why_gstreamer_declines(node, entry_points->front().driver));
}

}  // namespace

Result<Encoder> find_va_encoder() {
    std::string lacks;
    for (const std::string& node : render_nodes()) {
        auto encoder = encoder_on(node);
        if (encoder)
            return encoder;
        lacks += (lacks.empty() ? "" : ", and ") + encoder.error().message;
    }
    return fail(lacks.empty() ? "there is no GPU in /dev/dri" : lacks, ENODEV);
}

}  // namespace castport::driver
