// SPDX-License-Identifier: MIT
#include "userspace/driver/media/sender.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <gio/gio.h>
#include <gst/rtp/gstrtpbuffer.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include <functional>

#include "gst-plugins/frame/meta.h"
#include "userspace/driver/media/encoders.h"
#include "userspace/driver/media/rtcp.h"

namespace castport::driver {
namespace {

using Clock = std::chrono::steady_clock;

constexpr uint32_t kUdpAndIpHeaderBytes = 28;
// The socket's buffer holds this much of the stream. When it is full, the sender blocks and the
// port drops frames.
constexpr uint32_t kSocketMilliseconds = 60;
constexpr uint32_t kMinSocketBytes = 24 * 1024;
// A slice up to this size fits easily into an empty socket, and is sent in a few packets.
constexpr size_t kMaxShortcutBytes = 4 * 1024;

// The timestamps that reach the muxer include their lead already.
std::string describe(const Sender::Setup& setup, uint32_t ssrc) {
    std::string description = fmt::format(
        "wfdtsmux name=mux pts-lead=0 lpcm-descriptor={} ! "
        "wfdrtppay ssrc={} frame-marker={} ! session.send_rtp_sink rtpsession name=session",
        setup.mux.lpcm_descriptor, ssrc, setup.mux.frame_marker);
    if (setup.sink_ports.rtcp != 0)
        description += fmt::format(
            " session.send_rtcp_src ! udpsink name=rtcp host={} port={} sync=false async=false "
            "close-socket=false enable-last-sample=false",
            setup.sink.host(), setup.sink_ports.rtcp);
    if (setup.audio)
        description +=
            fmt::format(" {} ! valve name=valve ! mux.audio", setup.audio->encoder.describe());
    return description;
}

Result<> set_socket(GstElement* element, const Fd& socket) {
    Fd copy(fcntl(socket.get(), F_DUPFD_CLOEXEC, 0));
    g_autoptr(GSocket) wrapped = copy ? g_socket_new_from_fd(copy.get(), nullptr) : nullptr;
    if (wrapped == nullptr)
        return fail_errno("cannot use the RTCP socket");
    std::ignore = copy.release();
    g_object_set(element, "socket", wrapped, nullptr);
    return {};
}

std::string cname_of(GstElement* session) {
    g_autoptr(GstStructure) description = nullptr;
    g_object_get(session, "sdes", &description, nullptr);
    const char* cname = gst_structure_get_string(description, "cname");
    return cname != nullptr ? cname : "";
}

gboolean answer_query(GstPad* pad, GstObject* parent, GstQuery* query) {
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
        return gst_pad_query_default(pad, parent, query);
    gst_query_set_latency(query, TRUE, 0, GST_CLOCK_TIME_NONE);
    return TRUE;
}

gboolean drop_event(GstPad* /*pad*/, GstObject* /*parent*/, GstEvent* event) {
    gst_event_unref(event);
    return TRUE;
}

}  // namespace

Sender::Sender(Port& port, SliceQueue& queue, const Setup& setup)
    : port_(port),
      queue_(queue),
      sockets_(setup.sockets),
      sink_(setup.sink),
      padding_kbps_(setup.mux.padding_kbps),
      ssrc_(g_random_int() >> 1),
      meter_(Clock::now()),
      writer_(setup.sockets.rtp, setup.sink.with_port(setup.sink_ports.rtp)),
      video_(GST_PAD(gst_object_ref_sink(gst_pad_new("video", GST_PAD_SRC)))),
      packets_(GST_PAD(gst_object_ref_sink(gst_pad_new("packets", GST_PAD_SINK)))) {}

Result<std::unique_ptr<Sender>> Sender::start(Port& port, SliceQueue& queue, const Setup& setup) {
    std::unique_ptr<Sender> self(new Sender(port, queue, setup));
    auto parsed = Pipeline::parse(describe(setup, self->ssrc_));
    if (!parsed)
        return fail("cannot set up the stream: " + parsed.error().message, EINVAL);
    self->pipeline_ = std::move(*parsed);
    Pipeline& pipeline = *self->pipeline_;
    if (setup.sink_ports.rtcp != 0) {
        if (const Result<> given = set_socket(pipeline.element("rtcp"), setup.sockets.rtcp); !given)
            return fail(given.error());
        send_empty_report(setup.sockets.rtcp, setup.sink.with_port(setup.sink_ports.rtcp),
                          self->ssrc_, cname_of(pipeline.element("session")));
    }
    self->link_packets();
    pipeline.prepare(setup.base_time, setup.on_error);
    // rtpsession needs a latency for the timestamps of its reports. Packets leave at once.
    gst_pad_push_event(self->packets_, gst_event_new_latency(0));
    // Link the video before any audio flows, so that the first PMT lists the video stream.
    self->link_video(setup.video);
    pipeline.play();
    if (setup.audio)
        self->audio_.emplace(*setup.audio, pipeline, setup.base_time);
    // The encoder's thread must not block on a full socket.
    Sender* const sender = self.get();
    queue.set_shortcut({.is_open = std::bind_front(&Sender::sends_at_once, sender),
                        .send = std::bind_front(&Sender::send, sender)});
    self->thread_ = std::thread([sender] {
        while (auto slice = sender->queue_.take())
            sender->send(*slice);
    });
    return self;
}

// Cancelling the writer wakes a thread that is blocked on a full socket.
Sender::~Sender() {
    queue_.close();
    writer_.cancel();
    if (thread_.joinable())
        thread_.join();
    audio_.reset();
    pipeline_.reset();
    gst_object_unref(video_);
    gst_object_unref(packets_);
}

void Sender::set_paused(bool paused) {
    if (audio_)
        g_object_set(pipeline_->element("valve"), "drop", paused ? TRUE : FALSE, nullptr);
}

void Sender::set_bitrate(uint32_t kbps) {
    if (kbps_.exchange(kbps) == kbps)
        return;
    set_padding();
    // The kernel doubles this size, which roughly covers the kernel's overhead for each packet.
    const auto bytes = static_cast<int>(std::max(kbps * kSocketMilliseconds / 8, kMinSocketBytes));
    setsockopt(sockets_.rtp.get(), SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
}

void Sender::set_probe(uint64_t bit_rate) {
    // The muxer counts its own packets, without the headers of RTP, UDP and IP.
    constexpr uint64_t kMuxedPercent = 96;
    probe_kbps_ = static_cast<uint32_t>(bit_rate / 1000 * kMuxedPercent / 100);
    set_padding();
}

void Sender::set_padding() {
    const uint32_t kbps = std::max(probe_kbps_, std::min<uint32_t>(padding_kbps_, kbps_));
    pads_ = kbps != 0;
    g_object_set(pipeline_->element("mux"), "padding", kbps, nullptr);
}

// Padding can fill the socket at any moment.
bool Sender::sends_at_once(const Slice& slice) const {
    return !pads_ && gst_buffer_get_size(slice.data.get()) <= kMaxShortcutBytes &&
           backlog_bytes() == 0;
}

// SIOCOUTQ counts the kernel's memory, which is about 2300 bytes for a packet of 1356 bytes.
uint32_t Sender::backlog_bytes() const {
    int held = 0;
    ioctl(sockets_.rtp.get(), SIOCOUTQ, &held);
    return static_cast<uint32_t>(held) * 3 / 5;
}

castport_link_sample Sender::sample_socket() {
    return meter_.sample_socket(backlog_bytes(), Clock::now());
}

std::vector<LinkMeter::Report> Sender::read_reports() const {
    return driver::read_reports(sockets_.rtcp, sink_, ssrc_);
}

void Sender::link_video(const wfd::VideoFormat& format) {
    gst_pad_set_query_function(video_, answer_query);
    gst_pad_use_fixed_caps(video_);
    gst_pad_set_active(video_, TRUE);
    gst_pad_link_full(video_, pipeline_->pad("mux", "video"), GST_PAD_LINK_CHECK_NOTHING);
    gst_pad_push_event(video_, gst_event_new_stream_start("video"));
    push_caps(format.profile, format.level);
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(video_, gst_event_new_segment(&segment));
}

void Sender::link_packets() {
    const GstPadChainListFunction take_list = [](GstPad* pad, GstObject*, GstBufferList* given) {
        g_autoptr(GstBufferList) packets = given;
        return static_cast<Sender*>(gst_pad_get_element_private(pad))->write(packets);
    };
    const GstPadChainFunction take_one = [](GstPad* pad, GstObject*, GstBuffer* packet) {
        g_autoptr(GstBufferList) packets = gst_buffer_list_new_sized(1);
        gst_buffer_list_add(packets, packet);
        return static_cast<Sender*>(gst_pad_get_element_private(pad))->write(packets);
    };
    gst_pad_set_element_private(packets_, this);
    gst_pad_set_chain_list_function(packets_, take_list);
    gst_pad_set_chain_function(packets_, take_one);
    gst_pad_set_event_function(packets_, drop_event);
    gst_pad_set_active(packets_, TRUE);
    gst_pad_link_full(pipeline_->pad("session", "send_rtp_src"), packets_,
                      GST_PAD_LINK_CHECK_NOTHING);
}

void Sender::push_caps(wfd::Profile profile, wfd::Level level) {
    if (std::exchange(pushed_caps_, std::pair(profile, level)) == std::pair(profile, level))
        return;
    g_autoptr(GstCaps) caps = gst_caps_new_simple(
        "video/x-h264", "stream-format", G_TYPE_STRING, "byte-stream", "alignment", G_TYPE_STRING,
        "nal", "profile", G_TYPE_STRING, caps_name(profile), "level", G_TYPE_STRING,
        std::string(wfd::to_string(level)).c_str(), nullptr);
    gst_pad_push_event(video_, gst_event_new_caps(caps));
}

void Sender::send(const Slice& slice) {
    push_caps(slice.profile, slice.level);
    if (std::exchange(between_pictures_, slice.ends_picture()))
        meter_.picture_begins(backlog_bytes());
    sending_ = slice.repeat ? std::nullopt : std::optional(slice.chunk);

    const size_t size = gst_buffer_get_size(slice.data.get());
    for (size_t at = 0; at < size;) {
        const BurstLimit::Grant grant = bursts_.take(size - at, kbps_, Clock::now());
        std::this_thread::sleep_until(grant.time);
        GstBuffer* piece =
            gst_buffer_copy_region(slice.data.get(), GST_BUFFER_COPY_MEMORY, at, grant.bytes);
        at += grant.bytes;
        GST_BUFFER_PTS(piece) = GST_BUFFER_PTS(slice.data.get());
        if (at == size && slice.ends_picture())
            GST_BUFFER_FLAG_SET(piece, GST_BUFFER_FLAG_MARKER);
        set_frame_info(piece, {.number = CASTPORT_CHUNK_FRAME(slice.chunk.id),
                               .part = CASTPORT_CHUNK_PART(slice.chunk.id)});
        if (gst_pad_push(video_, piece) != GST_FLOW_OK)
            return;
    }
    if (slice.ends_picture() && slice.commit_ns != 0)
        meter_.picture_sent(std::chrono::duration_cast<std::chrono::microseconds>(
            Clock::now().time_since_epoch() - std::chrono::nanoseconds(slice.commit_ns)));
}

// The audio thread calls this too. The muxer holds its lock while it pushes, so calls never
// overlap.
GstFlowReturn Sender::write(GstBufferList* packets) {
    about_to_send(packets);
    return writer_.write(packets) ? GST_FLOW_OK : GST_FLOW_FLUSHING;
}

// Audio packets have no frame meta.
void Sender::about_to_send(GstBufferList* packets) {
    const guint count = gst_buffer_list_length(packets);
    GstRTPBuffer last = GST_RTP_BUFFER_INIT;
    if (count == 0 ||
        !gst_rtp_buffer_map(gst_buffer_list_get(packets, count - 1), GST_MAP_READ, &last))
        return;
    meter_.sent(gst_rtp_buffer_get_seq(&last), count,
                gst_buffer_list_calculate_size(packets) + count * kUdpAndIpHeaderBytes,
                Clock::now());
    gst_rtp_buffer_unmap(&last);

    if (frame_info(gst_buffer_list_get(packets, 0)) == nullptr || !sending_)
        return;
    std::ignore = port_.report({.type = CASTPORT_STAT_CHUNK_SENT,
                                .chunk = {.size_bytes = sending_->size_bytes, .id = sending_->id}});
    sending_.reset();
}

}  // namespace castport::driver
