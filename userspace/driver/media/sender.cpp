// SPDX-License-Identifier: MIT
#include "userspace/driver/media/sender.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <gio/gio.h>

#include "gst-plugins/frame/meta.h"
#include "userspace/driver/media/encoders.h"

namespace castport::driver {
namespace {

std::string describe(const Sender::Setup& setup) {
    const std::string to_sink = fmt::format(
        "udpsink host={} sync=false async=false close-socket=false "
        "enable-last-sample=false",
        setup.sink.host());
    std::string description = fmt::format(
        "rtpsession name=session "
        "wfdtsmux name=mux pts-lead={} ! wfdrtppay ! session.send_rtp_sink "
        "session.send_rtp_src ! {} name=rtp port={}",
        std::chrono::nanoseconds(setup.pts_lead).count(), to_sink, setup.sink_ports.rtp);
    if (setup.sink_ports.rtcp != 0)
        description += fmt::format(" session.send_rtcp_src ! {} name=rtcp port={}", to_sink,
                                   setup.sink_ports.rtcp);
    if (!setup.audio.empty())
        description += fmt::format(" {} ! valve name=valve ! mux.audio", setup.audio);
    return description;
}

Result<> give_socket(GstElement* element, const Fd& socket) {
    Fd copy(fcntl(socket.get(), F_DUPFD_CLOEXEC, 0));
    g_autoptr(GSocket) wrapped = copy ? g_socket_new_from_fd(copy.get(), nullptr) : nullptr;
    if (wrapped == nullptr)
        return fail_errno("cannot use the RTP socket");
    (void)copy.release();
    g_object_set(element, "socket", wrapped, nullptr);
    return {};
}

gboolean answer_query(GstPad* pad, GstObject* parent, GstQuery* query) {
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
        return gst_pad_query_default(pad, parent, query);
    gst_query_set_latency(query, TRUE, 0, GST_CLOCK_TIME_NONE);
    return TRUE;
}

}  // namespace

Sender::Sender(Port& port, SliceQueue& queue, std::unique_ptr<Pipeline> pipeline, bool has_audio)
    : port_(port),
      queue_(queue),
      pipeline_(std::move(pipeline)),
      has_audio_(has_audio),
      video_(GST_PAD(gst_object_ref_sink(gst_pad_new("video", GST_PAD_SRC)))) {}

Result<std::unique_ptr<Sender>> Sender::start(Port& port, SliceQueue& queue, const Setup& setup) {
    auto parsed = Pipeline::parse(describe(setup));
    if (!parsed)
        return fail("cannot set up the stream: " + parsed.error().message, EINVAL);
    std::unique_ptr<Sender> self(new Sender(port, queue, std::move(*parsed), !setup.audio.empty()));
    Pipeline& pipeline = *self->pipeline_;
    Result<> given = give_socket(pipeline.element("rtp"), setup.sockets.rtp);
    if (given && setup.sink_ports.rtcp != 0)
        given = give_socket(pipeline.element("rtcp"), setup.sockets.rtcp);
    if (!given)
        return fail(given.error());

    gst_pad_add_probe(
        pipeline.pad("rtp", "sink"), GST_PAD_PROBE_TYPE_BUFFER_LIST,
        [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
            GstBufferList* packets = GST_PAD_PROBE_INFO_BUFFER_LIST(info);
            if (gst_buffer_list_length(packets) != 0)
                static_cast<Sender*>(data)->about_to_send(gst_buffer_list_get(packets, 0));
            return GST_PAD_PROBE_OK;
        },
        self.get(), nullptr);
    pipeline.prepare(setup.base_time, setup.on_error);
    // Before any audio flows, so that the first PMT names the video.
    self->link_video(setup.video);
    pipeline.play();
    self->thread_ = std::thread([sender = self.get()] {
        while (auto slice = sender->queue_.take())
            sender->send(std::move(*slice));
    });
    return self;
}

// Stopping the pipeline frees a thread that waits for room in the socket.
Sender::~Sender() {
    queue_.close();
    gst_element_set_state(pipeline_->element("rtp"), GST_STATE_READY);
    if (thread_.joinable())
        thread_.join();
    pipeline_.reset();
    gst_object_unref(video_);
}

void Sender::set_paused(bool paused) {
    if (has_audio_)
        g_object_set(pipeline_->element("valve"), "drop", paused ? TRUE : FALSE, nullptr);
}

void Sender::link_video(const wfd::VideoFormat& format) {
    gst_pad_set_query_function(video_, answer_query);
    gst_pad_use_fixed_caps(video_);
    gst_pad_set_active(video_, TRUE);
    gst_pad_link_full(video_, pipeline_->pad("mux", "video"), GST_PAD_LINK_CHECK_NOTHING);
    gst_pad_push_event(video_, gst_event_new_stream_start("video"));
    announce(format.profile, format.level);
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(video_, gst_event_new_segment(&segment));
}

void Sender::announce(wfd::Profile profile, wfd::Level level) {
    if (std::exchange(announced_, std::pair(profile, level)) == std::pair(profile, level))
        return;
    g_autoptr(GstCaps) caps = gst_caps_new_simple(
        "video/x-h264", "stream-format", G_TYPE_STRING, "byte-stream", "alignment", G_TYPE_STRING,
        "nal", "profile", G_TYPE_STRING, caps_name(profile), "level", G_TYPE_STRING,
        std::string(wfd::to_string(level)).c_str(), nullptr);
    gst_pad_push_event(video_, gst_event_new_caps(caps));
}

void Sender::send(Slice slice) {
    announce(slice.profile, slice.level);
    GstBuffer* buffer = slice.data.release();
    if (slice.ends_picture())
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_MARKER);
    set_frame_info(buffer, {.number = CASTPORT_CHUNK_FRAME(slice.chunk.id),
                            .part = CASTPORT_CHUNK_PART(slice.chunk.id)});
    sending_ = slice.repeat ? std::nullopt : std::optional(slice.chunk);
    gst_pad_push(video_, buffer);
}

// Audio passes here too, on its own thread, but has no frame meta.
void Sender::about_to_send(GstBuffer* first_packet) {
    if (frame_info(first_packet) == nullptr || !sending_)
        return;
    (void)port_.report({.type = CASTPORT_STAT_CHUNK_SENT,
                        .chunk = {.size_bytes = sending_->size_bytes, .id = sending_->id}});
    sending_.reset();
}

}  // namespace castport::driver
