// SPDX-License-Identifier: MIT
// castportconvert. Each output buffer shares the memory of one kept picture, so GStreamer copies
// that only if downstream still holds it when the next frame is painted.

#include <gst/base/gstbasetransform.h>
#include <gst/video/video.h>
#include <sys/mman.h>

#include <utility>

#include "gst-plugins/convert/negotiation.h"
#include "gst-plugins/convert/painter.h"
#include "gst-plugins/frame/meta.h"

namespace castport {
namespace {

GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE(
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("video/x-raw, format={BGRx, BGRA}, width=[2, 16384], height=[2, 16384], "
                    "framerate=(fraction)[0/1, max]"));
GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE(
    "src", GST_PAD_SRC, GST_PAD_ALWAYS,
    GST_STATIC_CAPS(
        "video/x-raw, format=I420, width=[2, 16384, 2], height=[2, 16384, 2], "
        "framerate=(fraction)[0/1, max], colorimetry=bt709, interlace-mode=progressive, "
        "pixel-aspect-ratio=1/1"));

struct CastportConvert {
    GstBaseTransform parent;
    GstVideoInfo in;
    GstVideoInfo out;
    GstBuffer* picture;  // null until the first frame of an output size
    Painter* painter;
    bool damage_lost;  // with buffers that never came, since the last frame that was read
};

struct CastportConvertClass {
    GstBaseTransformClass parent;
};

G_DEFINE_TYPE(CastportConvert, convert, GST_TYPE_BASE_TRANSFORM)

CastportConvert* as_convert(gpointer object) {
    return static_cast<CastportConvert*>(object);
}

Size size_of(const GstVideoInfo& info) {
    return {info.width, info.height};
}

gboolean set_caps(GstBaseTransform* base, GstCaps* in, GstCaps* out) {
    CastportConvert* self = as_convert(base);
    const Size before = size_of(self->out);
    if (!gst_video_info_from_caps(&self->in, in) || !gst_video_info_from_caps(&self->out, out))
        return FALSE;
    if (size_of(self->out) != before)
        gst_clear_buffer(&self->picture);
    return TRUE;
}

// In huge pages where the system has them: it is walked through three times for each frame.
GstBuffer* new_picture(size_t bytes) {
    constexpr size_t kHugePage = 2 << 20;
    if (bytes < kHugePage)
        return gst_buffer_new_allocate(nullptr, bytes, nullptr);
    const size_t room = (bytes + kHugePage - 1) / kHugePage * kHugePage;
    gpointer memory = g_aligned_alloc(1, room, kHugePage);
    madvise(memory, room, MADV_HUGEPAGE);
    return gst_buffer_new_wrapped_full(GstMemoryFlags{}, memory, room, 0, bytes, memory,
                                       g_aligned_free);
}

// The kept picture, mapped for writing.
class Canvas {
public:
    explicit Canvas(CastportConvert* self) : buffer_(self->picture) {
        if (!gst_buffer_map(buffer_, &map_, GST_MAP_READWRITE))
            g_error("Cannot map system memory");
        for (size_t i = 0; i < planes_.data.size(); ++i) {
            planes_.data[i] = map_.data + self->out.offset[i];
            planes_.stride[i] = self->out.stride[i];
        }
    }
    Canvas(const Canvas&) = delete;
    Canvas& operator=(const Canvas&) = delete;
    ~Canvas() { gst_buffer_unmap(buffer_, &map_); }

    const I420Planes& planes() const { return planes_; }

private:
    GstBuffer* buffer_;
    GstMapInfo map_{};
    I420Planes planes_{};
};

// Returns the output's damage, or nothing after posting an error.
std::optional<std::vector<Rect>> paint(CastportConvert* self, GstBuffer* input,
                                       const FrameInfo& info) {
    const Size size = size_of(self->in);
    const GstVideoMeta* meta = gst_buffer_get_video_meta(input);
    const size_t offset = meta != nullptr ? meta->offset[0] : 0;
    const int stride = meta != nullptr ? meta->stride[0] : self->in.stride[0];
    const size_t bytes = gst_buffer_get_size(input);
    if (stride < 4 * size.width || offset > bytes ||
        bytes - offset <
            uint64_t{4} * size.width + static_cast<uint64_t>(stride) * (size.height - 1)) {
        GST_ELEMENT_ERROR(self, STREAM, FORMAT,
                          ("A buffer of %zu bytes with offset %zu and stride %d cannot hold %dx%d "
                           "pixels.",
                           bytes, offset, stride, size.width, size.height),
                          (nullptr));
        return std::nullopt;
    }
    GstMapInfo map;
    if (!gst_buffer_map(input, &map, GST_MAP_READ)) {
        GST_ELEMENT_ERROR(self, RESOURCE, READ, ("Cannot map the frame's memory."), (nullptr));
        return std::nullopt;
    }
    std::vector<Rect> changed = self->painter->paint(
        {map.data + offset, stride}, Layout(size, size_of(self->out), info.rotation, info.scaling),
        std::span(info.damage).first(std::min<size_t>(info.damage_count, info.damage.size())),
        Canvas(self).planes());
    gst_buffer_unmap(input, &map);
    return changed;
}

// Unlike transform(), this lets go of the input before the output is pushed, and needs no pool.
GstFlowReturn generate_output(GstBaseTransform* base, GstBuffer** output) {
    CastportConvert* self = as_convert(base);
    g_autoptr(GstBuffer) input = std::exchange(base->queued_buf, nullptr);
    *output = nullptr;
    if (input == nullptr)
        return GST_FLOW_OK;
    if (self->out.size == 0)
        return GST_FLOW_NOT_NEGOTIATED;

    const gint64 start_us = g_get_monotonic_time();
    const FrameInfo* given = frame_info(input);
    FrameInfo info = given != nullptr ? *given : FrameInfo{};
    self->damage_lost |= GST_BUFFER_IS_DISCONT(input);
    if (given == nullptr || self->damage_lost)
        info.damage_all(self->in.width, self->in.height);
    const bool is_first = self->picture == nullptr;
    const bool is_repeat = info.kind != FrameInfo::Kind::New && gst_buffer_n_memory(input) == 0;

    std::vector<Rect> changed;
    if (is_first)
        self->picture = new_picture(self->out.size);
    if (is_first || (info.blank && !(is_repeat && self->painter->is_black()))) {
        self->painter->paint_black(Canvas(self).planes(), size_of(self->out));
        changed = {all_of(size_of(self->out))};
    }
    if (!info.blank && !is_repeat) {
        auto painted = paint(self, input, info);
        if (!painted)
            return GST_FLOW_ERROR;
        changed = std::move(*painted);
        self->damage_lost = false;
    }

    *output = gst_buffer_copy(self->picture);
    gst_buffer_copy_into(*output, input, GST_BUFFER_COPY_TIMESTAMPS, 0, -1);
    FrameInfo result{.number = info.number,
                     .kind = info.kind,
                     .commit_ns = info.commit_ns,
                     .damage_count = static_cast<uint32_t>(changed.size()),
                     .processing_us = static_cast<uint32_t>(g_get_monotonic_time() - start_us)};
    std::ranges::copy(changed, result.damage.begin());
    set_frame_info(*output, result);
    return GST_FLOW_OK;
}

gboolean stop(GstBaseTransform* base) {
    CastportConvert* self = as_convert(base);
    gst_clear_buffer(&self->picture);
    gst_video_info_init(&self->out);
    *self->painter = {};
    return TRUE;
}

void finalize(GObject* object) {
    delete as_convert(object)->painter;
    G_OBJECT_CLASS(convert_parent_class)->finalize(object);
}

void convert_init(CastportConvert* self) {
    self->painter = new Painter;
}

void convert_class_init(CastportConvertClass* klass) {
    G_OBJECT_CLASS(klass)->finalize = finalize;

    GstElementClass* element = GST_ELEMENT_CLASS(klass);
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &src_template);
    gst_element_class_set_static_metadata(
        element, "Castport converter", "Filter/Converter/Video/Scaler",
        "Converts what changed on a screen to BT.709 I420, rotating and scaling it", "Castport");

    GstBaseTransformClass* transform = &klass->parent;
    negotiate_as_converter(transform);
    transform->set_caps = set_caps;
    transform->generate_output = generate_output;
    transform->stop = stop;
}

gboolean plugin_init(GstPlugin* plugin) {
    return gst_element_register(plugin, "castportconvert", GST_RANK_NONE, convert_get_type());
}

}  // namespace
}  // namespace castport

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportconvert,
                  "Colour conversion of a screen's damage", castport::plugin_init, CASTPORT_VERSION,
                  "MIT/X11", "Castport", "Castport")
