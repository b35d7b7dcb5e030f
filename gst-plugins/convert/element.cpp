// SPDX-License-Identifier: MIT
// castportconvert. The element keeps one picture and composes only the damage into it. Every output
// buffer shares that picture's memory, so GStreamer makes a copy only if a later element still
// holds the buffer when the next frame arrives.
//
// If the encoder asks for the band meta, a large change is pushed as soon as its first changed row
// is found, and the encoder has the rest converted slice by slice.

#include <gst/base/gstbasetransform.h>
#include <gst/video/video.h>
#include <sys/mman.h>

#include <atomic>
#include <utility>

#include "gst-plugins/base/element.h"
#include "gst-plugins/convert/negotiation.h"
#include "gst-plugins/frame/band_meta.h"
#include "gst-plugins/frame/mapped_scene.h"
#include "userspace/lib/pixels/compositor.h"

namespace castport {
namespace {

Size size_of(const GstVideoInfo& info) {
    return {info.width, info.height};
}

// Uses huge pages if the system has them, because the picture is traversed three times for each
// frame.
GstBuffer* new_picture(size_t bytes) {
    constexpr size_t kHugePage = 2 << 20;
    if (bytes < kHugePage)
        return gst_buffer_new_allocate(nullptr, bytes, nullptr);
    const size_t capacity = (bytes + kHugePage - 1) / kHugePage * kHugePage;
    gpointer memory = g_aligned_alloc(1, capacity, kHugePage);
    madvise(memory, capacity, MADV_HUGEPAGE);
    return gst_buffer_new_wrapped_full(GstMemoryFlags{}, memory, capacity, 0, bytes, memory,
                                       g_aligned_free);
}

// An I420 picture, mapped for writing.
class MappedPicture {
public:
    MappedPicture(GstBuffer* picture, const GstVideoInfo& format) : buffer_(picture) {
        if (!gst_buffer_map(buffer_, &map_, GST_MAP_READWRITE))
            g_error("Cannot map system memory");
        for (size_t i = 0; i < planes_.data.size(); ++i) {
            planes_.data[i] = map_.data + format.offset[i];
            planes_.stride[i] = format.stride[i];
        }
    }
    MappedPicture(const MappedPicture&) = delete;
    MappedPicture& operator=(const MappedPicture&) = delete;
    ~MappedPicture() { gst_buffer_unmap(buffer_, &map_); }

    const I420Planes& planes() const { return planes_; }

private:
    GstBuffer* buffer_;
    GstMapInfo map_{};
    I420Planes planes_{};
};

// Bands save time only if a large part of the picture is to be converted.
bool is_worth_bands(std::span<const Rect> areas, Size picture) {
    int64_t pixels = 0;
    for (const Rect area : areas)
        pixels += pixels_in(area);
    return 4 * pixels >= pixels_in(all_of(picture));
}

class Convert final : public Element<Convert, GstBaseTransform, GstBaseTransformClass> {
public:
    static ElementInfo info() {
        return {.name = "castportconvert",
                .type_name = "CastportConvert",
                .parent_type = GST_TYPE_BASE_TRANSFORM,
                .long_name = "Castport converter",
                .classification = "Filter/Converter/Video/Scaler",
                .description = "Composes what changed on a screen's planes into BT.709 I420",
                .pads = {{"sink", GST_PAD_SINK,
                          "video/x-raw, format={BGRx, BGRA}, width=[2, 16384], height=[2, 16384], "
                          "framerate=(fraction)[0/1, max]"},
                         {"src", GST_PAD_SRC,
                          "video/x-raw, format=I420, width=[2, 16384, 2], height=[2, 16384, 2], "
                          "framerate=(fraction)[0/1, max], colorimetry=bt709, "
                          "interlace-mode=progressive, pixel-aspect-ratio=1/1"}}};
    }

    static void override_methods(GstBaseTransformClass* klass) {
        negotiate_as_converter(klass);
        klass->set_caps = callback<&Convert::set_caps>;
        klass->generate_output = callback<&Convert::generate_output>;
        klass->src_event = callback<&Convert::src_event>;
        klass->stop = callback<&Convert::stop>;
    }

    using Element::Element;
    ~Convert() { drop_picture(); }

private:
    bool set_caps(GstCaps* in, GstCaps* out) {
        const Size before = size_of(out_);
        if (!gst_video_info_from_caps(&in_, in) || !gst_video_info_from_caps(&out_, out))
            return false;
        if (size_of(out_) != before)
            drop_picture();
        must_ask_for_bands_ = true;
        return true;
    }

    bool src_event(GstEvent* event) {
        if (GST_EVENT_TYPE(event) == GST_EVENT_RECONFIGURE)
            must_ask_for_bands_ = true;
        return parent_class()->src_event(parent(), event);
    }

    // The base class makes no allocation query for an element without transform().
    void ask_for_bands() {
        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(parent()->srcpad);
        g_autoptr(GstQuery) query = gst_query_new_allocation(caps, FALSE);
        peer_takes_bands_ = gst_pad_peer_query(parent()->srcpad, query) &&
                            gst_query_find_allocation_meta(query, band_meta_api(), nullptr);
        GST_DEBUG_OBJECT(element(), "large changes are converted %s",
                         peer_takes_bands_ ? "band by band" : "at once");
    }

    // A queue may still hold the last buffer, with its conversion unfinished.
    void finish_bands() {
        if (const auto bands = std::exchange(bands_, nullptr))
            bands->finish();
    }

    void drop_picture() {
        finish_bands();
        gst_clear_buffer(&picture_);
    }

    // Returns an upper bound of the damage. The picture's address stays valid after it is unmapped,
    // because the picture is system memory, which is kept until finish_bands().
    std::vector<Rect> begin_bands(std::vector<Rect> areas, std::shared_ptr<MappedScene> frame) {
        auto bands = std::make_shared<BandConversion>(
            std::move(areas),
            [this, frame = std::move(frame), picture = MappedPicture(picture_, out_).planes()](
                Rect area, std::vector<Rect>& changed) {
                compositor_.convert(area, picture, changed);
            });
        const std::optional<Rect> bound = bands->convert_until_change();
        if (!bound)
            return {};
        bands_ = std::move(bands);
        return {*bound};
    }

    Result<std::shared_ptr<MappedScene>> map_scene(GstBuffer* input, const FrameInfo& info) const {
        if (frame_planes(input) != nullptr)
            return MappedScene::of_planes(input, size_of(in_), info.scaling);
        const GstVideoMeta* meta = gst_buffer_get_video_meta(input);
        return MappedScene::of_bgrx(input, size_of(in_), meta != nullptr ? meta->offset[0] : 0,
                                    meta != nullptr ? meta->stride[0] : in_.stride[0], info);
    }

    void paint_black() {
        fill_with_black(MappedPicture(picture_, out_).planes(), out_.width, out_.height);
    }

    // Returns the output's damage.
    std::vector<Rect> paint(std::shared_ptr<MappedScene> frame) {
        const Size size = size_of(out_);
        auto [new_layout, areas] = compositor_.update(frame->scene(), size);
        if (new_layout) {
            const Size screen = frame->scene().size;
            const Rect target = compositor_.layout().value().target;
            GST_DEBUG_OBJECT(element(), "new layout: %dx%d is shown as %dx%d at %d,%d",
                             screen.width, screen.height, size_of(target).width,
                             size_of(target).height, target.x1, target.y1);
            paint_black();
        } else if (peer_takes_bands_ && is_worth_bands(areas, size)) {
            return begin_bands(std::move(areas), std::move(frame));
        }
        const MappedPicture picture(picture_, out_);
        std::vector<Rect> changed;
        for (const Rect area : areas)
            compositor_.convert(area, picture.planes(), changed);
        return new_layout ? std::vector{all_of(size)} : changed;
    }

    // Unlike transform(), this method releases the input before the output is pushed, and it needs
    // no buffer pool.
    GstFlowReturn generate_output(GstBuffer** output) {
        g_autoptr(GstBuffer) input = std::exchange(parent()->queued_buf, nullptr);
        *output = nullptr;
        if (input == nullptr)
            return GST_FLOW_OK;
        if (out_.size == 0)
            return GST_FLOW_NOT_NEGOTIATED;

        finish_bands();
        if (must_ask_for_bands_.exchange(false))
            ask_for_bands();

        const gint64 start_us = g_get_monotonic_time();
        const FrameInfo* given = frame_info(input);
        FrameInfo info = given != nullptr ? *given : FrameInfo{};
        if (GST_BUFFER_IS_DISCONT(input)) {
            GST_DEBUG_OBJECT(element(), "discontinuity: the next frame is converted in full");
            compositor_.lose_damage();
        }
        if (given == nullptr)
            info.damage_all(in_.width, in_.height);
        const bool is_first = picture_ == nullptr;
        const bool is_repeat = info.kind != FrameInfo::Kind::New && gst_buffer_n_memory(input) == 0;

        std::vector<Rect> changed;
        if (is_first)
            picture_ = new_picture(out_.size);
        if (is_first || (info.blank && (!is_repeat || compositor_.layout()))) {
            paint_black();
            compositor_ = {};
            changed = {all_of(size_of(out_))};
        }
        if (!info.blank && !is_repeat) {
            auto frame = map_scene(input, info);
            if (!frame) {
                const char* message = frame.error().message.c_str();
                if (frame.error().code == EINVAL)
                    GST_ELEMENT_ERROR(element(), STREAM, FORMAT, ("%s", message), (nullptr));
                else
                    GST_ELEMENT_ERROR(element(), RESOURCE, READ, ("%s", message), (nullptr));
                return GST_FLOW_ERROR;
            }
            changed = paint(std::move(*frame));
        }

        *output = gst_buffer_copy(picture_);
        gst_buffer_copy_into(*output, input, GST_BUFFER_COPY_TIMESTAMPS, 0, -1);
        FrameInfo result{.number = info.number,
                         .kind = info.kind,
                         .commit_ns = info.commit_ns,
                         .damage_count = static_cast<uint32_t>(changed.size()),
                         .processing_us = static_cast<uint32_t>(g_get_monotonic_time() - start_us)};
        std::ranges::copy(changed, result.damage.begin());
        set_frame_info(*output, result);
        if (bands_)
            add_band_meta(*output, bands_);
        GST_LOG_OBJECT(element(), "%s: %zu rectangles changed, %u us", describe(info).c_str(),
                       changed.size(), result.processing_us);
        return GST_FLOW_OK;
    }

    bool stop() {
        drop_picture();
        gst_video_info_init(&out_);
        compositor_ = {};
        return true;
    }

    GstVideoInfo in_{};
    GstVideoInfo out_{};
    GstBuffer* picture_ = nullptr;  // null until the first frame at the current output size
    Compositor compositor_;         // has no layout while the picture is black
    std::atomic<bool> must_ask_for_bands_ = false;
    bool peer_takes_bands_ = false;
    std::shared_ptr<BandConversion> bands_;  // of the last buffer, if it has the band meta
};

}  // namespace
}  // namespace castport

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportconvert,
                  "Colour conversion of a screen's damage", castport::Convert::register_in,
                  CASTPORT_VERSION, "MIT/X11", "Castport", "Castport")
