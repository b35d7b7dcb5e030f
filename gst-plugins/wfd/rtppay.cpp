// SPDX-License-Identifier: MIT
// wfdrtppay. Unlike rtpmp2tpay, it holds no data back for the next buffer, stamps each packet with
// its time of transmission, and can mark the end of a picture.

#include <gst/rtp/rtp.h>

#include <algorithm>

#include "gst-plugins/base/element.h"
#include "gst-plugins/frame/meta.h"
#include "gst-plugins/wfd/elements.h"
#include "wfd/ts.h"

namespace castport {
namespace {

using wfd::ts::kPacketSize;

constexpr size_t kMaxTsPacketsPerRtpPacket = 7;
constexpr int kClockRate = 90000;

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

class RtpPay final : public Element<RtpPay, GstRTPBasePayload, GstRTPBasePayloadClass> {
public:
    static ElementInfo info() {
        return {.name = "wfdrtppay",
                .type_name = "WfdRtpPay",
                .parent_type = GST_TYPE_RTP_BASE_PAYLOAD,
                .long_name = "Wi-Fi Display RTP payloader",
                .classification = "Codec/Payloader/Network/RTP",
                .description = "Packs a transport stream into RTP packets without holding any back",
                .pads = {{"sink", GST_PAD_SINK, "video/mpegts, systemstream=true, packetsize=188"},
                         {"src", GST_PAD_SRC,
                          "application/x-rtp, media=video, payload=33, clock-rate=90000, "
                          "encoding-name=MP2T"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return {property<&RtpPay::frame_marker_>(
            g_param_spec_boolean("frame-marker", "Frame marker",
                                 "Set the marker bit on a picture's last packet, as Microsoft's "
                                 "extensions require. Other sinks read the bit as a jump in time",
                                 FALSE, G_PARAM_READWRITE))};
    }

    static void override_methods(GstRTPBasePayloadClass* klass) {
        klass->set_caps = callback<&RtpPay::set_caps>;
        klass->handle_buffer = callback<&RtpPay::handle_buffer>;
    }

    explicit RtpPay(GstRTPBasePayload* parent) : Element(parent) {
        parent->pt = GST_RTP_PAYLOAD_MP2T;
        parent->clock_rate = kClockRate;
    }

private:
    bool set_caps(GstCaps* /*caps*/) {
        gst_rtp_base_payload_set_options(parent(), "video", FALSE, "MP2T", kClockRate);
        return gst_rtp_base_payload_set_outcaps(parent(), nullptr);
    }

    // Normally the current time. A buffer from a file may be early, and then keeps its PTS, because
    // the sink element holds the buffer until that time.
    GstClockTime transmission_time(GstClockTime pts) {
        const GstClockTime now = running_time_now(element());
        if (!GST_CLOCK_TIME_IS_VALID(now) || parent()->segment.format != GST_FORMAT_TIME)
            return pts;
        const GstClockTime position =
            gst_segment_position_from_running_time(&parent()->segment, GST_FORMAT_TIME, now);
        if (!GST_CLOCK_TIME_IS_VALID(position))
            return pts;
        return GST_CLOCK_TIME_IS_VALID(pts) ? std::max(pts, position) : position;
    }

    GstFlowReturn handle_buffer(GstBuffer* given) {
        g_autoptr(GstBuffer) buffer = given;
        const size_t size = gst_buffer_get_size(buffer);
        if (size % kPacketSize != 0) {
            GST_ELEMENT_ERROR(
                element(), STREAM, FORMAT,
                ("A buffer of %zu bytes does not hold whole transport packets.", size), (nullptr));
            return GST_FLOW_ERROR;
        }
        if (size == 0)
            return GST_FLOW_OK;

        const size_t max_payload =
            gst_rtp_buffer_calc_payload_len(GST_RTP_BASE_PAYLOAD_MTU(parent()), 0, 0);
        const size_t step =
            std::clamp<size_t>(max_payload / kPacketSize, 1, kMaxTsPacketsPerRtpPacket) *
            kPacketSize;
        const bool marker =
            frame_marker_.get() && GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_MARKER);
        const GstClockTime time = transmission_time(GST_BUFFER_PTS(buffer));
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
        GST_LOG_OBJECT(element(), "%zu bytes in %u RTP packets%s", size,
                       gst_buffer_list_length(list), marker ? ", with the marker" : "");
        return gst_rtp_base_payload_push_list(parent(), list);
    }

    Property<bool> frame_marker_;
};

}  // namespace

bool register_rtp_pay(GstPlugin* plugin) {
    return RtpPay::register_in(plugin);
}

}  // namespace castport
