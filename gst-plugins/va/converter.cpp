// SPDX-License-Identifier: MIT
#include "gst-plugins/va/converter.h"

#include <drm_mode.h>
#include <gst/allocators/allocators.h>
#include <libyuv/convert_from.h>
#include <poll.h>
#include <va/va.h>

#include <utility>

#include "gst-plugins/va/coherence.h"
#include "gst-plugins/va/import_rules.h"

namespace castport {
namespace {

// GStreamer's VA library publishes these, but its headers come only with those of all of
// gst-plugins-bad, and so with OpenCV's.
constexpr const char* kVaMemory = "VAMemory";
constexpr const char* kVaFeature = "memory:VAMemory";
constexpr const char* kVaContext = "gst.va.display.handle";
const auto kMapSurface = static_cast<GstMapFlags>(GST_MAP_READ | GST_MAP_FLAG_LAST << 1);

// Its GstVaDisplay, or null. The caller owns the result.
GstObject* display_of(const Stage& postproc) {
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

// Empty if there is none.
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

int dma_buf_of(GstBuffer* frame) {
    return gst_dmabuf_memory_get_fd(gst_buffer_peek_memory(frame, 0));
}

int stride_of(GstBuffer* frame, int width) {
    const GstVideoMeta* meta = gst_buffer_get_video_meta(frame);
    return meta != nullptr ? meta->stride[0] : 4 * width;
}

// From the start of its dma-buf.
size_t offset_of(GstBuffer* frame) {
    const GstVideoMeta* meta = gst_buffer_get_video_meta(frame);
    return gst_buffer_peek_memory(frame, 0)->offset + (meta != nullptr ? meta->offset[0] : 0);
}

// vapostproc only queues its work.
bool wait_for(GstBuffer* surface, const Stage& postproc) {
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

// Mesa's vaSyncSurface() does not wait for a conversion, but the kernel has put that job's fence on
// the dma-buf. The limit is for a front buffer, which may never be idle.
void wait_until_read(GstBuffer* input) {
    constexpr int kMaxWaitMs = 50;
    pollfd idle{dma_buf_of(input), POLLOUT};
    poll(&idle, 1, kMaxWaitMs);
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

std::pair<int, int> size_of(GstCaps* caps) {
    std::pair<int, int> size;
    gst_structure_get(gst_caps_get_structure(caps, 0), "width", G_TYPE_INT, &size.first, "height",
                      G_TYPE_INT, &size.second, nullptr);
    return size;
}

}  // namespace

VaConverter::VaConverter(GstPad* src_pad, const GstVideoInfo& output, std::string postproc)
    : src_pad_(src_pad),
      output_(output),
      postproc_(std::move(postproc)),
      va_version_(va_plugin_version()) {}

GstBuffer* VaConverter::convert(GstCaps* caps, GstBuffer* input) {
    const gint64 start_us = g_get_monotonic_time();
    const auto [width, height] = size_of(caps);
    const FrameInfo* given = frame_info(input);
    FrameInfo info = given != nullptr ? *given : FrameInfo{};
    if (given == nullptr)
        info.damage_all(width, height);

    // Damage may have been lost.
    if (GST_BUFFER_IS_DISCONT(input))
        cpu_.reset();

    const bool is_repeat = info.kind != FrameInfo::Kind::New && gst_buffer_n_memory(input) == 0;
    if (is_repeat && picture_ != nullptr) {
        info.damage_count = 0;
    } else if (suits_gpu(caps, input, info) && convert_on_gpu(caps, input)) {
        if (!std::exchange(on_gpu_, true))
            info.damage_all(width, height);
        // What the other converter has kept is out of date.
        cpu_.reset();
    } else {
        if (cpu_ == nullptr)
            info.damage_all(width, height);
        on_gpu_ = false;
        if (!convert_on_cpu(caps, input, info))
            return nullptr;
    }

    GstBuffer* output = gst_buffer_copy(picture_);
    gst_buffer_copy_into(output, input, GST_BUFFER_COPY_TIMESTAMPS, 0, -1);
    GST_BUFFER_FLAG_UNSET(output, GST_BUFFER_FLAG_DISCONT);
    info.processing_us = static_cast<uint32_t>(g_get_monotonic_time() - start_us);
    set_frame_info(output, info);
    return output;
}

bool VaConverter::suits_gpu(GstCaps* caps, GstBuffer* input, const FrameInfo& info) const {
    return !postproc_.empty() && !info.blank && info.rotation == DRM_MODE_ROTATE_0 &&
           size_of(caps) == std::pair(output_.width, output_.height) &&
           gst_buffer_n_memory(input) == 1 &&
           gst_is_dmabuf_memory(gst_buffer_peek_memory(input, 0)) &&
           imports_correctly(va_version_, output_.width, stride_of(input, output_.width),
                             offset_of(input));
}

bool VaConverter::convert_on_gpu(GstCaps* caps, GstBuffer* input) {
    if (gpu_ == nullptr) {
        g_autoptr(GstCaps) surfaces = caps_with_format(output_, "NV12");
        gst_caps_set_features_simple(surfaces, gst_caps_features_from_string(kVaFeature));
        gpu_ = Stage::make(postproc_.c_str(), surfaces, src_pad_);
        g_autoptr(GstObject) display = gpu_ != nullptr ? display_of(*gpu_) : nullptr;
        imports_ = VaImports::make(display);
        takes_only_i915_buffers_ = display != nullptr && bypasses_cpu_cache(display);
    }
    if (takes_only_i915_buffers_ && !is_i915_buffer(dma_buf_of(input)))
        return false;
    if (imports_ != nullptr) {
        g_autoptr(GstBuffer) frame = imports_->buffer_for(input, output_.width, output_.height,
                                                          stride_of(input, output_.width));
        g_autoptr(GstBuffer) surface =
            VaImports::is_refused(frame) ? nullptr : gpu_->process(caps, frame);
        if (surface != nullptr && wait_for(surface, *gpu_)) {
            wait_until_read(input);
            gst_buffer_replace(&picture_, surface);
            return true;
        }
        // The GPU may well take other buffers.
        if (VaImports::is_refused(frame))
            return false;
    }
    GST_ELEMENT_WARNING(GST_PAD_PARENT(src_pad_), LIBRARY, FAILED,
                        ("%s failed, so the processor converts from now on.", postproc_.c_str()),
                        (nullptr));
    postproc_.clear();
    imports_.reset();
    return false;
}

bool VaConverter::convert_on_cpu(GstCaps* caps, GstBuffer* input, FrameInfo& info) {
    if (cpu_ == nullptr) {
        g_autoptr(GstCaps) planar = caps_with_format(output_, "I420");
        cpu_ = Stage::make("castportconvert", planar, src_pad_);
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
