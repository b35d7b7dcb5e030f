// SPDX-License-Identifier: MIT
#include "gst-plugins/va/converter.h"

#include <gst/allocators/allocators.h>
#include <libyuv/convert_from.h>
#include <va/va.h>

#include <utility>

#include "gst-plugins/va/coherence.h"
#include "userspace/lib/base/wait.h"

namespace castport {
namespace {

// GStreamer's VA library defines these constants. Its headers are not used, because they are
// packaged with all of gst-plugins-bad's headers, which pull in OpenCV.
constexpr const char* kVaMemory = "VAMemory";
constexpr const char* kVaFeature = "memory:VAMemory";
constexpr const char* kVaContext = "gst.va.display.handle";
const auto kMapSurface = static_cast<GstMapFlags>(GST_MAP_READ | GST_MAP_FLAG_LAST << 1);

// Returns the postprocessor's GstVaDisplay, or null. The caller owns the result.
GstObject* display_of(const InlineFilter& postproc) {
    g_autoptr(GstQuery) query = gst_query_new_context(kVaContext);
    GstContext* context = nullptr;
    if (postproc.query(query))
        gst_query_parse_context(query, &context);
    GstObject* display = nullptr;
    if (context != nullptr)
        gst_structure_get(gst_context_get_structure(context), "gst-display", GST_TYPE_OBJECT,
                          &display, nullptr);
    return display;
}

// Empty if the plugin is not installed.
std::string va_plugin_version() {
    g_autoptr(GstPlugin) plugin = gst_registry_find_plugin(gst_registry_get(), "va");
    return plugin != nullptr ? gst_plugin_get_version(plugin) : "";
}

bool bypasses_cpu_cache(GstObject* display) {
    g_autofree gchar* node = nullptr;
    if (g_object_class_find_property(G_OBJECT_GET_CLASS(display), "path") != nullptr)
        g_object_get(display, "path", &node, nullptr);
    return node != nullptr && gpu_bypasses_cpu_cache(node);
}

// vapostproc only queues its work on the GPU, so the surface may not be finished yet.
bool wait_for_surface(GstBuffer* surface, const InlineFilter& postproc) {
    VADisplay display = nullptr;
    if (g_autoptr(GstObject) owner = display_of(postproc); owner != nullptr)
        g_object_get(owner, "va-display", &display, nullptr);
    GstMapInfo map;
    if (display == nullptr || !gst_memory_is_type(gst_buffer_peek_memory(surface, 0), kVaMemory) ||
        !gst_buffer_map(surface, &map, kMapSurface))
        return false;
    const VASurfaceID id = *reinterpret_cast<const VASurfaceID*>(map.data);
    gst_buffer_unmap(surface, &map);
    return vaSyncSurface(display, id) == VA_STATUS_SUCCESS;
}

// Mesa's vaSyncSurface() does not wait for a conversion, but the kernel puts the conversion's fence
// on the dma-buf. The wait has a limit because a front buffer may never become idle.
void wait_until_read(int dma_buf) {
    constexpr std::chrono::milliseconds kMaxWait(50);
    wait_for({Watch(dma_buf, POLLOUT)}, deadline_after(kMaxWait));
}

GstCaps* caps_with_format(const GstVideoInfo& info, const char* format) {
    GstCaps* caps = gst_video_info_to_caps(&info);
    gst_caps_set_simple(caps, "format", G_TYPE_STRING, format, nullptr);
    gst_structure_remove_fields(gst_caps_get_structure(caps, 0), "chroma-site", "multiview-mode",
                                "multiview-flags", nullptr);
    return caps;
}

GstBuffer* interleave(GstBuffer* i420, const GstVideoInfo& out) {
    GstVideoInfo in;
    gst_video_info_set_format(&in, GST_VIDEO_FORMAT_I420, out.width, out.height);
    GstMapInfo map;
    if (!gst_buffer_map(i420, &map, GST_MAP_READ))
        return nullptr;
    auto* nv12 = static_cast<uint8_t*>(g_malloc(out.size));
    libyuv::I420ToNV12(map.data, in.stride[0], map.data + in.offset[1], in.stride[1],
                       map.data + in.offset[2], in.stride[2], nv12, out.stride[0],
                       nv12 + out.offset[1], out.stride[1], out.width, out.height);
    gst_buffer_unmap(i420, &map);
    return gst_buffer_new_wrapped(nv12, out.size);
}

}  // namespace

VaConverter::VaConverter(GstPad* src_pad, const GstVideoInfo& output, std::string postproc,
                         GstDebugCategory* category)
    : src_pad_(src_pad),
      category_(category),
      output_(output),
      postproc_(std::move(postproc)),
      va_version_(va_plugin_version()) {
    GST_CAT_DEBUG_OBJECT(category_, element(), "postprocessor '%s', VA plugin version '%s'",
                         postproc_.c_str(), va_version_.c_str());
}

GstBuffer* VaConverter::convert(GstCaps* caps, GstBuffer* input) {
    const gint64 start_us = g_get_monotonic_time();
    GstVideoInfo screen;
    if (!gst_video_info_from_caps(&screen, caps))
        return nullptr;
    const FrameInfo* given = frame_info(input);
    FrameInfo info = given != nullptr ? *given : FrameInfo{};
    if (given == nullptr)
        info.damage_all(screen.width, screen.height);

    // Dropped buffers took their damage with them, so the CPU must convert the next frame in full.
    if (GST_BUFFER_IS_DISCONT(input))
        cpu_.reset();

    const bool is_repeat = info.kind != FrameInfo::Kind::New && gst_buffer_n_memory(input) == 0;
    if (is_repeat && picture_ != nullptr) {
        info.damage_count = 0;
    } else if (const Result<> converted = try_gpu(screen, input, info)) {
        if (!std::exchange(on_gpu_, true)) {
            GST_CAT_DEBUG_OBJECT(category_, element(), "converting on the GPU");
            cpu_reason_.clear();
            info.damage_all(screen.width, screen.height);
        }
        // The picture that castportconvert keeps is now out of date.
        cpu_.reset();
    } else {
        if (cpu_reason_ != converted.error().message) {
            cpu_reason_ = converted.error().message;
            GST_CAT_DEBUG_OBJECT(category_, element(), "converting on the CPU, because %s",
                                 cpu_reason_.c_str());
        }
        if (cpu_ == nullptr)
            info.damage_all(screen.width, screen.height);
        on_gpu_ = false;
        if (!convert_on_cpu(caps, input, info))
            return nullptr;
    }

    GstBuffer* output = gst_buffer_copy(picture_);
    gst_buffer_copy_into(output, input, GST_BUFFER_COPY_TIMESTAMPS, 0, -1);
    GST_BUFFER_FLAG_UNSET(output, GST_BUFFER_FLAG_DISCONT);
    info.processing_us = static_cast<uint32_t>(g_get_monotonic_time() - start_us);
    set_frame_info(output, info);
    GST_CAT_LOG_OBJECT(category_, element(), "%s: on the %s, %u us", describe(info).c_str(),
                       on_gpu_ ? "GPU" : "CPU", info.processing_us);
    return output;
}

Result<> VaConverter::try_gpu(const GstVideoInfo& screen, GstBuffer* frame, const FrameInfo& info) {
    if (postproc_.empty())
        return fail("there is no working postprocessor");
    const auto input = GpuInput::of(frame, info, screen, output_, va_version_);
    if (!input)
        return fail(input.error());
    if (gpu_ == nullptr) {
        g_autoptr(GstCaps) surfaces = caps_with_format(output_, "NV12");
        gst_caps_set_features_simple(surfaces, gst_caps_features_from_string(kVaFeature));
        gpu_ = make_postproc(postproc_, surfaces, src_pad_);
        g_autoptr(GstObject) display = gpu_ != nullptr ? display_of(*gpu_) : nullptr;
        imports_ = VaImports::make(display, category_);
        takes_only_i915_buffers_ = display != nullptr && bypasses_cpu_cache(display);
    }
    if (imports_ == nullptr)
        return give_up_gpu();
    const int dma_buf = gst_dmabuf_memory_get_fd(input->memory);
    if (takes_only_i915_buffers_ && !is_i915_buffer(dma_buf))
        return fail("this GPU bypasses the CPU's cache and the buffer is not from i915");
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(&input->picture);
    if (!gpu_->accepts(caps))
        return fail("the VA driver does not take this format or size");
    if (!trials_.passes(*input, postproc_, src_pad_))
        return fail("the VA driver gets the colours or the bars of such a picture wrong");

    g_autoptr(GstBuffer) imported = imports_->buffer_for(*input);
    g_autoptr(GstBuffer) surface = imported == nullptr || VaImports::is_refused(imported)
                                       ? nullptr
                                       : gpu_->process(caps, imported);
    // The VA driver may still import other buffers, so the GPU stays in use.
    if (imported == nullptr || VaImports::is_refused(imported))
        return fail("the VA driver cannot import the dma-buf");
    if (surface == nullptr || !wait_for_surface(surface, *gpu_))
        return give_up_gpu();
    wait_until_read(dma_buf);
    gst_buffer_replace(&picture_, surface);
    return {};
}

Result<> VaConverter::give_up_gpu() {
    GST_ELEMENT_WARNING(element(), LIBRARY, FAILED,
                        ("%s failed, so the processor converts from now on.", postproc_.c_str()),
                        (nullptr));
    postproc_.clear();
    imports_.reset();
    return fail("the postprocessor failed");
}

bool VaConverter::convert_on_cpu(GstCaps* caps, GstBuffer* input, FrameInfo& info) {
    if (cpu_ == nullptr) {
        g_autoptr(GstCaps) planar = caps_with_format(output_, "I420");
        cpu_ = InlineFilter::make("castportconvert", planar, src_pad_);
    }
    g_autoptr(GstBuffer) frame = gst_buffer_copy(input);
    set_frame_info(frame, info);
    g_autoptr(GstBuffer) painted = cpu_ != nullptr ? cpu_->process(caps, frame) : nullptr;
    if (painted == nullptr)
        return false;
    info = *frame_info(painted);
    if (info.damage_count != 0 || picture_ == nullptr) {
        gst_clear_buffer(&picture_);
        picture_ = interleave(painted, output_);
    }
    return picture_ != nullptr;
}

}  // namespace castport
