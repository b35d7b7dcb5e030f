// SPDX-License-Identifier: MIT
#include "userspace/driver/media/encoder_pipeline.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "userspace/lib/h264/colour.h"

namespace castport::driver {
namespace {

using Kind = FrameInfo::Kind;

// If more pictures than this seem to be in the encoder, it has dropped the oldest ones.
constexpr size_t kMaxPicturesInEncoder = 64;
constexpr uint32_t kMinKbps = 100;

// H.222.0 requires an access unit delimiter in every picture. Neither vah264enc on Mesa nor
// openh264enc can write one.
void add_delimiter(BufferPtr& picture, h264::PictureLayout& layout) {
    static constexpr auto kDelimiter = std::to_array<uint8_t>({0, 0, 0, 1, 0x09, 0xf0});
    picture.reset(gst_buffer_make_writable(picture.release()));
    gst_buffer_prepend_memory(
        picture.get(),
        gst_memory_new_wrapped(GST_MEMORY_FLAG_READONLY, const_cast<uint8_t*>(kDelimiter.data()),
                               kDelimiter.size(), 0, kDelimiter.size(), nullptr, nullptr));
    for (size_t& end : layout.slice_ends)
        end += kDelimiter.size();
    layout.has_delimiter = true;
}

GstClockTime running_time_of(GstBuffer* buffer, GstPad* pad) {
    g_autoptr(GstEvent) event = gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0);
    if (event == nullptr)
        return GST_CLOCK_TIME_NONE;
    const GstSegment* segment = nullptr;
    gst_event_parse_segment(event, &segment);
    return gst_segment_to_running_time(segment, GST_FORMAT_TIME, GST_BUFFER_PTS(buffer));
}

}  // namespace

BufferPtr examine_picture(GstBuffer* picture, h264::PictureLayout& layout) {
    GstMapInfo map;
    if (!gst_buffer_map(picture, &map, GST_MAP_READ))
        return nullptr;
    layout = h264::find_slices({map.data, map.size});
    BufferPtr result(gst_buffer_ref(picture));
    if (layout.idr) {
        const std::vector<uint8_t> signalled = h264::signal_bt709({map.data, map.size});
        layout = h264::find_slices(signalled);
        result.reset(gst_buffer_new_memdup(signalled.data(), signalled.size()));
    }
    gst_buffer_unmap(picture, &map);
    if (!layout.has_delimiter)
        add_delimiter(result, layout);
    return result;
}

int EncoderPipeline::AcquireTracker::control(unsigned long request, void* argument) {
    const int result = port_.control(request, argument);
    if (request == CASTPORT_IOCTL_ACQUIRE && result == 0)
        acquired = static_cast<castport_acquire*>(argument)->frame.number;
    if (request == CASTPORT_IOCTL_ACQUIRE_PLANES && result == 0)
        acquired = static_cast<castport_acquire_planes*>(argument)->number;
    return result;
}

EncoderPipeline::EncoderPipeline(Port& port, SliceQueue& queue, const Encoder& encoder,
                                 const EncoderParameters& parameters,
                                 std::unique_ptr<Pipeline> pipeline)
    : port_(port),
      queue_(queue),
      encoder_(encoder),
      format_(parameters.format),
      control_(encoder_, parameters, encoder.set_bitrate ? pipeline->element("encoder") : nullptr,
               pipeline->pad("slices", "sink")),
      pipeline_(std::move(pipeline)) {}

Result<std::unique_ptr<EncoderPipeline>> EncoderPipeline::start(
    Port& port, SliceQueue& queue, const Encoder& encoder, EncoderParameters parameters,
    GstClockTime base_time, const StreamTiming& timing, Pipeline::ErrorHandler on_error) {
    parameters.kbps = std::max(parameters.kbps, kMinKbps);
    auto parsed = Pipeline::parse(
        fmt::format("castportsrc name=frames mode={} ! {} ! "
                    "fakesink name=slices sync=false async=false enable-last-sample=false",
                    parameters.format.mode.to_string(), encoder.chain(parameters)));
    if (!parsed)
        return fail("cannot set up the encoder: " + parsed.error().message, EINVAL);
    std::unique_ptr<EncoderPipeline> self(
        new EncoderPipeline(port, queue, encoder, parameters, std::move(*parsed)));

    self->base_time_ = base_time;
    self->timing_ = timing;
    Pipeline& pipeline = *self->pipeline_;
    g_object_set(pipeline.element("frames"), "port", static_cast<Port*>(&self->tracker_), nullptr);
    gst_pad_add_probe(
        pipeline.pad("frames", "src"), GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
            static_cast<EncoderPipeline*>(data)->blank_ =
                frame_info(GST_PAD_PROBE_INFO_BUFFER(info))->blank;
            return GST_PAD_PROBE_OK;
        },
        self.get(), nullptr);
    gst_pad_add_probe(
        pipeline.pad("converter", "src"), GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
            static_cast<EncoderPipeline*>(data)->converted(GST_PAD_PROBE_INFO_BUFFER(info));
            return GST_PAD_PROBE_OK;
        },
        self.get(), nullptr);
    // An appsink would queue each slice and wrap it in a sample, only for us to take it at once.
    // The fakesink only ends the pipeline, and its pad sends the requests for IDR pictures.
    gst_pad_add_probe(
        encoder.gives_slices ? pipeline.pad("encoder", "src") : pipeline.pad("slices", "sink"),
        GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad* pad, GstPadProbeInfo* info, gpointer data) {
            static_cast<EncoderPipeline*>(data)->encoded(
                pad, BufferPtr(GST_PAD_PROBE_INFO_BUFFER(info)));
            GST_PAD_PROBE_INFO_DATA(info) = nullptr;
            return GST_PAD_PROBE_HANDLED;
        },
        self.get(), nullptr);
    pipeline.prepare(base_time, std::move(on_error));
    pipeline.play();
    return self;
}

EncoderPipeline::~EncoderPipeline() {
    gst_element_set_state(pipeline_->element("frames"), GST_STATE_NULL);
    pipeline_.reset();
    if (current_)
        entered_.push_front(*current_);
    for (const Picture& picture : entered_) {
        if (picture.kind == Kind::New)
            report(CASTPORT_CHUNK_FRAME_DROPPED, picture.number);
    }
    if (tracker_.acquired != converted_)
        report(CASTPORT_CHUNK_FRAME_DROPPED, tracker_.acquired);
}

void EncoderPipeline::set_bitrate(uint32_t kbps) {
    control_.request_bitrate(std::max(kbps, kMinKbps));
}

void EncoderPipeline::converted(GstBuffer* buffer) {
    control_.before_picture();
    FrameInfo& info = *frame_info(buffer);
    converted_ = info.number;
    if (info.kind == Kind::New && info.damage_count == 0) {
        report(CASTPORT_CHUNK_FRAME_DROPPED, info.number);
        info.kind = Kind::Repeat;
    } else if (info.kind == Kind::New) {
        // Converting a few pixels takes less than a microsecond, but 0 would mean "not timed".
        report(CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE, info.number,
               std::max(info.processing_us, 1U));
        shown_ = info.number;
    }
    const std::scoped_lock lock(lock_);
    if (entered_.size() == kMaxPicturesInEncoder)
        entered_.pop_front();
    entered_.push_back(
        {GST_BUFFER_PTS(buffer), shown_, info.kind, info.commit_ns, g_get_monotonic_time()});
}

// Finds the input picture to which an output buffer belongs. It matches timestamps, because not
// every encoder copies metas. Older pictures count as skipped by the encoder. vah264enc invents
// timestamps, so an unknown timestamp means the oldest picture.
bool EncoderPipeline::make_current(GstClockTime time) {
    if (current_ && current_->time == time)
        return true;
    held_.clear();
    const std::scoped_lock lock(lock_);
    if (!entered_.empty() && std::ranges::find(entered_, time, &Picture::time) == entered_.end())
        time = entered_.front().time;
    while (!entered_.empty() && entered_.front().time <= time) {
        if (current_ && current_->kind == Kind::New)
            report(CASTPORT_CHUNK_FRAME_DROPPED, current_->number);
        current_ = entered_.front();
        entered_.pop_front();
    }
    return current_.has_value();
}

void EncoderPipeline::encoded(GstPad* pad, BufferPtr buffer) {
    const GstClockTime time = running_time_of(buffer.get(), pad);
    if (!encoder_.gives_slices) {
        split(buffer.get(), time);
    } else if (make_current(time)) {
        take_slice(std::move(buffer));
    }
}

// Whether a picture is a repeat is known only after its last slice, because any slice may sharpen
// it. So slices without content are held back. A repeat is then sent in one piece.
void EncoderPipeline::take_slice(BufferPtr slice) {
    const bool is_last = GST_BUFFER_FLAG_IS_SET(slice.get(), GST_BUFFER_FLAG_MARKER);
    if (frame_info(slice.get())->kind == Kind::Reencode)
        current_->kind = Kind::Reencode;
    held_.emplace_back(gst_buffer_make_writable(slice.release()));
    if (current_->kind != Kind::Repeat) {
        for (BufferPtr& held : std::exchange(held_, {})) {
            GstBuffer* const buffer = held.get();
            emit(std::move(held), !GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT),
                 GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_MARKER),
                 frame_info(buffer)->processing_us);
        }
    } else if (is_last) {
        BufferPtr whole;
        for (BufferPtr& held : std::exchange(held_, {}))
            whole.reset(whole ? gst_buffer_append(whole.release(), held.release())
                              : held.release());
        emit(std::move(whole), false, true, 0);
    }
}

void EncoderPipeline::split(GstBuffer* picture, GstClockTime time) {
    h264::PictureLayout layout;
    const BufferPtr buffer = examine_picture(picture, layout);
    if (layout.slice_ends.empty() || !make_current(time))
        return;
    if (layout.idr && current_->kind == Kind::Repeat)
        current_->kind = Kind::Reencode;
    // The slices were encoded together, so the whole time is attributed to the first slice.
    const auto took_us = static_cast<uint32_t>(g_get_monotonic_time() - current_->entered_us);
    size_t start = 0;
    for (const size_t end : layout.slice_ends) {
        emit(BufferPtr(
                 gst_buffer_copy_region(buffer.get(), GST_BUFFER_COPY_MEMORY, start, end - start)),
             layout.idr, end == layout.slice_ends.back(), start == 0 ? took_us : 0);
        start = end;
    }
}

void EncoderPipeline::emit(BufferPtr data, bool idr, bool last, uint32_t processing_us) {
    const auto bytes = static_cast<uint32_t>(gst_buffer_get_size(data.get()));
    ++current_->slices;
    current_->bytes += bytes;
    const Picture picture = *current_;
    const bool repeat = picture.kind == Kind::Repeat;
    const bool starts_idr = idr && picture.slices == 1;
    if (last)
        current_.reset();

    using Time = StreamTiming::Time;
    GST_BUFFER_PTS(data.get()) =
        timing_.picture_pts(Time(picture.time), Time(clock_time() - base_time_)).count();
    if (starts_idr)
        report(CASTPORT_CHUNK_DRIVER_DEFINED_1, picture.number);
    queue_.put({.data = std::move(data),
                .profile = format_.profile,
                .level = format_.level,
                .chunk = {.type = CASTPORT_CHUNK_ENCODE_COMPLETE,
                          .size_bytes = bytes,
                          .id = CASTPORT_CHUNK_ID(picture.number, last ? 0 : picture.slices),
                          .processing_us = processing_us,
                          .rate_kbps = control_.kbps()},
                .starts_idr = starts_idr,
                .repeat = repeat,
                .commit_ns = picture.kind == Kind::New ? picture.commit_ns : 0});
    if (!last)
        return;
    ++pictures_;
    control_.after_picture(idr);
    if (repeat)
        std::ignore = port_.report(
            {.type = CASTPORT_STAT_REPEAT,
             .chunk = {.size_bytes = picture.bytes, .id = CASTPORT_CHUNK_ID(picture.number, 0)}});
    else
        report(CASTPORT_CHUNK_DRIVER_DEFINED_2, picture.number, 0, picture.bytes);
}

void EncoderPipeline::report(uint32_t type, uint64_t number, uint32_t processing_us,
                             uint32_t bytes) {
    std::ignore = port_.report({.type = CASTPORT_STAT_CHUNK,
                                .chunk = {.type = type,
                                          .size_bytes = bytes,
                                          .id = CASTPORT_CHUNK_ID(number, 0),
                                          .processing_us = processing_us}});
}

}  // namespace castport::driver
