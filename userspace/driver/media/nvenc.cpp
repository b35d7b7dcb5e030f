// SPDX-License-Identifier: MIT
#include "userspace/driver/media/nvenc.h"

#include <fmt/format.h>

#include "userspace/driver/media/pipeline.h"

namespace castport::driver {
namespace {

// The element's kilobit has 1024 bits.
uint32_t to_kibibits(uint32_t kilobits) {
    return static_cast<uint32_t>(uint64_t{kilobits} * 1000 / 1024);
}

// The properties that stop the element from buffering pictures. Their names depend on GStreamer's
// version.
std::string low_delay_properties(GObjectClass* element) {
    const auto has = [&](const char* name) {
        return g_object_class_find_property(element, name) != nullptr;
    };
    return fmt::format("{} {}=cbr {}=true{}",
                       has("tune") ? "preset=p4 tune=ultra-low-latency" : "preset=low-latency-hq",
                       has("rc-mode") ? "rc-mode" : "rate-control",
                       has("zerolatency") ? "zerolatency" : "zero-reorder-delay",
                       has("cabac") ? " cabac=false" : "");
}

}  // namespace

Result<Encoder> find_nvenc_encoder() {
    // Loading the plugin registers its elements again. That matters if GStreamer's registry was
    // written by a process that could not see the GPU.
    g_autoptr(GstPlugin) plugin = gst_plugin_load_by_name("nvcodec");
    // GStreamer 1.26 renamed nvcudah264enc to nvh264enc, which was the name of an older element.
    const char* name = has_element("nvcudah264enc") ? "nvcudah264enc" : "nvh264enc";
    g_autoptr(GstElement) element = gst_element_factory_make(name, nullptr);
    if (element == nullptr && plugin == nullptr)
        return fail("GStreamer's nvcodec plugin is missing; install gstreamer1.0-plugins-bad",
                    ENOENT);
    if (element == nullptr)
        return fail(
            "GStreamer finds no NVIDIA GPU that encodes; it needs NVIDIA's own driver, with "
            "libcuda and libnvidia-encode, and /dev/nvidia-uvm",
            ENODEV);
    gst_object_ref_sink(element);
    const std::string properties = low_delay_properties(G_OBJECT_GET_CLASS(element));
    return Encoder{
        .name = "nvenc",
        // A Baseline stream is valid in both of Wi-Fi Display's profiles.
        .describe =
            [=](const EncoderParameters& p) {
                return fmt::format(
                    "videoconvert ! video/x-raw, format=NV12 ! {} name=encoder {} bitrate={} "
                    "gop-size={} repeat-sequence-header=true ! video/x-h264, "
                    "profile=constrained-baseline, stream-format=byte-stream",
                    name, properties, to_kibibits(p.kbps), p.keyframe_interval);
            },
        .set_bitrate =
            [](GstElement* target, uint32_t kbps) {
                g_object_set(target, "bitrate", to_kibibits(kbps), nullptr);
            },
    };
}

}  // namespace castport::driver
