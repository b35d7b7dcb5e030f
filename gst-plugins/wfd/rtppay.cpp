// SPDX-License-Identifier: MIT
// wfdrtppay. Unlike rtpmp2tpay it holds nothing back for the next buffer, stamps the time of
// transmission and can mark the end of a picture.

#include <gst/rtp/rtp.h>

#include <algorithm>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/wfd/elements.h"
#include "wfd/ts.h"

namespace castport {
namespace {

using wfd::ts::kPacketSize;

constexpr size_t kMaxPackets = 7;
constexpr int kClockRate = 90000;
constexpr guint kFrameMarker = 1;  // the only property

GstStaticPadTemplate sink_template =
    GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS,
                            GST_STATIC_CAPS("video/mpegts, systemstream=true, packetsize=188"));
GstStaticPadTemplate rtp_template = GST_STATIC_PAD_TEMPLATE(
    "src", GST_PAD_SRC, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("application/x-rtp, media=video, payload=33, clock-rate=90000, "
                    "encoding-name=MP2T"));

struct WfdRtpPay {
    GstRTPBasePayload parent;
    gboolean frame_marker;  // atomic
};

struct WfdRtpPayClass {
    GstRTPBasePayloadClass parent;
};

G_DEFINE_TYPE(WfdRtpPay, rtp_pay, GST_TYPE_RTP_BASE_PAYLOAD)

WfdRtpPay* as_pay(gpointer object) {
    return static_cast<WfdRtpPay*>(object);
}

gboolean set_caps(GstRTPBasePayload* base, GstCaps* /*caps*/) {
    gst_rtp_base_payload_set_options(base, "video", FALSE, "MP2T", kClockRate);
    return gst_rtp_base_payload_set_outcaps(base, nullptr);
}

// Now, unless the buffer is early, as from a file: then the sink holds it until its time.
GstClockTime transmission_time(GstRTPBasePayload* base, GstClockTime pts) {
    const GstClockTime now = running_time_now(&base->element);
    if (!GST_CLOCK_TIME_IS_VALID(now) || base->segment.format != GST_FORMAT_TIME)
        return pts;
    const GstClockTime position =
        gst_segment_position_from_running_time(&base->segment, GST_FORMAT_TIME, now);
    if (!GST_CLOCK_TIME_IS_VALID(position))
        return pts;
    return GST_CLOCK_TIME_IS_VALID(pts) ? std::max(pts, position) : position;
}

GstBuffer* new_header(bool marker) {
    GstBuffer* header = gst_rtp_buffer_new_allocate(0, 0, 0);
    GstRTPBuffer rtp = GST_RTP_BUFFER_INIT;
    if (marker && gst_rtp_buffer_map(header, GST_MAP_WRITE, &rtp)) {
        gst_rtp_buffer_set_marker(&rtp, TRUE);
        gst_rtp_buffer_unmap(&rtp);
        GST_BUFFER_FLAG_SET(header, GST_BUFFER_FLAG_MARKER);
    }
    return header;
}

GstFlowReturn handle_buffer(GstRTPBasePayload* base, GstBuffer* given) {
    g_autoptr(GstBuffer) buffer = given;
    const size_t size = gst_buffer_get_size(buffer);
    if (size % kPacketSize != 0) {
        GST_ELEMENT_ERROR(base, STREAM, FORMAT,
                          ("A buffer of %zu bytes does not hold whole transport packets.", size),
                          (nullptr));
        return GST_FLOW_ERROR;
    }
    if (size == 0)
        return GST_FLOW_OK;

    const size_t room = gst_rtp_buffer_calc_payload_len(GST_RTP_BASE_PAYLOAD_MTU(base), 0, 0);
    const size_t step = std::clamp<size_t>(room / kPacketSize, 1, kMaxPackets) * kPacketSize;
    const bool marker = g_atomic_int_get(&as_pay(base)->frame_marker) &&
                        GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_MARKER);
    const GstClockTime time = transmission_time(base, GST_BUFFER_PTS(buffer));
    const FrameInfo* info = frame_info(buffer);

    GstBufferList* list = gst_buffer_list_new_sized(size / step + 1);
    for (size_t at = 0; at < size; at += step) {
        const size_t length = std::min(step, size - at);
        GstBuffer* packet = new_header(marker && at + length == size);
        gst_buffer_copy_into(packet, buffer, GST_BUFFER_COPY_MEMORY, at, length);
        GST_BUFFER_PTS(packet) = time;
        if (at == 0 && info != nullptr)
            set_frame_info(packet, *info);
        gst_buffer_list_add(list, packet);
    }
    return gst_rtp_base_payload_push_list(base, list);
}

void set_frame_marker(GObject* object, guint /*id*/, const GValue* value, GParamSpec* /*spec*/) {
    g_atomic_int_set(&as_pay(object)->frame_marker, g_value_get_boolean(value));
}

void get_frame_marker(GObject* object, guint /*id*/, GValue* value, GParamSpec* /*spec*/) {
    g_value_set_boolean(value, g_atomic_int_get(&as_pay(object)->frame_marker));
}

void rtp_pay_init(WfdRtpPay* self) {
    self->parent.pt = GST_RTP_PAYLOAD_MP2T;
    self->parent.clock_rate = kClockRate;
}

void rtp_pay_class_init(WfdRtpPayClass* klass) {
    GObjectClass* object = G_OBJECT_CLASS(klass);
    object->set_property = set_frame_marker;
    object->get_property = get_frame_marker;
    g_object_class_install_property(
        object, kFrameMarker,
        g_param_spec_boolean("frame-marker", "Frame marker",
                             "Set the marker bit on a picture's last packet, as Microsoft's "
                             "extensions require. Other sinks take it for a jump in time",
                             FALSE, G_PARAM_READWRITE));

    GstElementClass* element = GST_ELEMENT_CLASS(klass);
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &rtp_template);
    gst_element_class_set_static_metadata(
        element, "Wi-Fi Display RTP payloader", "Codec/Payloader/Network/RTP",
        "Packs a transport stream into RTP packets without holding any back", "Castport");

    klass->parent.set_caps = set_caps;
    klass->parent.handle_buffer = handle_buffer;
}

}  // namespace

GType wfd_rtp_pay_get_type() {
    return rtp_pay_get_type();
}

}  // namespace castport
