// SPDX-License-Identifier: MIT
#include "userspace/driver/media/va.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <glob.h>
#include <va/va.h>
#include <va/va_drm.h>

#include <algorithm>
#include <array>
#include <bit>
#include <optional>

#include "userspace/driver/media/pipeline.h"
#include "userspace/os/fd.h"

namespace castport::driver {
namespace {

constexpr uint32_t kMostSlices = 16;
constexpr uint32_t kLongestGop = 1024;  // of vah264enc

// One way in which a GPU encodes H.264.
struct Abilities {
    VAProfile profile;
    VAEntrypoint entrypoint;
    uint32_t rate_controls;
    uint32_t max_slices;
    uint32_t slice_structures;
    uint32_t max_width;
    uint32_t max_height;
};

std::vector<std::string> render_nodes() {
    glob_t found{};
    // NOLINTNEXTLINE(concurrency-mt-unsafe): it is, without a tilde
    glob("/dev/dri/renderD*", 0, nullptr, &found);
    std::vector<std::string> nodes(found.gl_pathv, found.gl_pathv + found.gl_pathc);
    globfree(&found);
    return nodes;
}

std::optional<Abilities> query(VADisplay display, VAProfile profile, VAEntrypoint entrypoint) {
    // Some drivers give attributes for entry points that they do not have.
    std::vector<VAEntrypoint> entrypoints(vaMaxNumEntrypoints(display));
    int count = 0;
    if (vaQueryConfigEntrypoints(display, profile, entrypoints.data(), &count) !=
            VA_STATUS_SUCCESS ||
        std::count(entrypoints.begin(), entrypoints.begin() + count, entrypoint) == 0)
        return std::nullopt;
    auto attributes = std::to_array<VAConfigAttrib>({{VAConfigAttribRateControl},
                                                     {VAConfigAttribEncMaxSlices},
                                                     {VAConfigAttribEncSliceStructure},
                                                     {VAConfigAttribMaxPictureWidth},
                                                     {VAConfigAttribMaxPictureHeight}});
    if (vaGetConfigAttributes(display, profile, entrypoint, attributes.data(), attributes.size()) !=
        VA_STATUS_SUCCESS)
        return std::nullopt;
    const auto value = [&](size_t index, uint32_t unstated) {
        const uint32_t stated = attributes.at(index).value;
        return stated != VA_ATTRIB_NOT_SUPPORTED && stated != 0 ? stated : unstated;
    };
    // Every encoder that does not say manages 1080p.
    return Abilities{profile,     entrypoint,     value(0, 0),   value(1, 1),
                     value(2, 0), value(3, 1920), value(4, 1088)};
}

// Best first. A Baseline stream serves both of Wi-Fi Display's profiles, and the low-power entry
// point leaves the GPU's shaders to the desktop.
Result<std::vector<Abilities>> probe(const std::string& node) {
    const Fd fd(open(node.c_str(), O_RDWR | O_CLOEXEC));
    if (!fd)
        return fail(fmt::format("cannot open {} ({}); join the group that owns it", node,
                                g_strerror(errno)));
    const std::unique_ptr<void, decltype(&vaTerminate)> display(vaGetDisplayDRM(fd.get()),
                                                                vaTerminate);
    int major = 0;
    int minor = 0;
    if (display != nullptr) {
        vaSetInfoCallback(display.get(), nullptr, nullptr);
        vaSetErrorCallback(display.get(), nullptr, nullptr);
    }
    if (display == nullptr || vaInitialize(display.get(), &major, &minor) != VA_STATUS_SUCCESS)
        return fail(fmt::format("{} has no VA-API driver; install va-driver-all", node));

    std::vector<Abilities> found;
    for (const VAProfile profile : {VAProfileH264ConstrainedBaseline, VAProfileH264High}) {
        for (const VAEntrypoint entrypoint : {VAEntrypointEncSliceLP, VAEntrypointEncSlice}) {
            if (const auto abilities = query(display.get(), profile, entrypoint))
                found.push_back(*abilities);
        }
    }
    if (found.empty())
        return fail(node + " does not encode H.264");
    std::erase_if(found, [](const Abilities& abilities) {
        return (abilities.rate_controls & (VA_RC_CBR | VA_RC_VBR)) == 0;
    });
    if (found.empty())
        return fail(node + " cannot keep to a bit rate; an Intel GPU needs its HuC firmware");
    return found;
}

// GStreamer puts the node's name into the elements of every GPU but the first. Empty if missing.
std::string element_for(const std::string& node, std::string_view kind) {
    for (const std::string& infix : {node.substr(node.rfind('/') + 1), std::string()}) {
        if (std::string name = fmt::format("va{}{}", infix, kind); has_element(name.c_str()))
            return name;
    }
    return {};
}

// vah264enc gives each slice as many macroblocks, wherever that makes it begin.
uint32_t slices_for(const Abilities& abilities, const wfd::VideoFormat& format) {
    const auto takes = [&](uint32_t structures) {
        return (abilities.slice_structures & structures) != 0;
    };
    const uint32_t rows = (format.mode.height + 15) / 16;
    for (uint32_t count = std::min(format.slices, abilities.max_slices); count > 1; --count) {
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

Encoder describe(const Abilities& abilities, const std::string& element,
                 const std::string& postproc) {
    // A constant rate would fill the air with padding while the screen is still.
    const bool varies = (abilities.rate_controls & VA_RC_VBR) != 0;
    const uint32_t percent = varies ? 90 : 100;  // of the peak, which is our rate
    const bool baseline = abilities.profile == VAProfileH264ConstrainedBaseline;
    Encoder encoder{
        .name = "va",
        .converter = fmt::format("castportvaconvert postproc=\"{}\"", postproc),
        .describe =
            [=](const EncoderParameters& p) {
                return fmt::format(
                    "{} name=encoder rate-control={} target-percentage={} bitrate={} cpb-size={} "
                    "num-slices={} key-int-max={} b-frames=0 ref-frames=1 cabac=false "
                    "dct8x8=false ! video/x-h264, profile={}",
                    element, varies ? "vbr" : "cbr", percent, p.kbps * percent / 100,
                    buffer_kbits(p.kbps), slices_for(abilities, p.format),
                    std::min(p.keyframe_interval, kLongestGop),
                    baseline ? "constrained-baseline" : "high");
            },
        .set_bitrate =
            [=](GstElement* target, uint32_t kbps) {
                g_object_set(target, "bitrate", kbps * percent / 100, "cpb-size",
                             buffer_kbits(kbps), nullptr);
            },
        .restarts_on_new_rate = true,
        .max_width = abilities.max_width,
        .max_height = abilities.max_height,
        .max_slices = std::min(abilities.max_slices, kMostSlices),
    };
    if (!baseline)
        encoder.profiles = {wfd::Profile::ConstrainedHigh};
    return encoder;
}

Result<Encoder> encoder_on(const std::string& node) {
    const auto ways = probe(node);
    if (!ways)
        return fail(ways.error());
    // Loading the plugin registers its elements afresh, should GStreamer's cache have been made by
    // a process that could not see this GPU.
    g_autoptr(GstPlugin) plugin = gst_plugin_load_by_name("va");
    if (!has_element("castportvaconvert"))
        return fail("castportvaconvert is missing; install Castport's GStreamer plugins");
    for (const Abilities& abilities : *ways) {
        const std::string element = element_for(
            node, abilities.entrypoint == VAEntrypointEncSliceLP ? "h264lpenc" : "h264enc");
        if (!element.empty())
            return describe(abilities, element, element_for(node, "postproc"));
    }
    return fail("vah264enc is missing; install gstreamer1.0-plugins-bad");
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
