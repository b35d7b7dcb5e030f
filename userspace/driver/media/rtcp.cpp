// SPDX-License-Identifier: MIT
#include "userspace/driver/media/rtcp.h"

#include <gst/rtp/gstrtcpbuffer.h>
#include <sys/socket.h>

#include <array>

namespace castport::driver {
namespace {

// The limit for one call, so that a flood cannot block the session's thread.
constexpr int kMaxDatagrams = 32;

LinkMeter::Time steady_time_of(const timespec& wall) {
    using namespace std::chrono;
    const auto age =
        system_clock::now().time_since_epoch() - seconds(wall.tv_sec) - nanoseconds(wall.tv_nsec);
    // The wall clock may have been set meanwhile.
    return steady_clock::now() - (age > 0s && age < 2s ? age : 0s);
}

void add_blocks(GstRTCPPacket& packet, uint32_t ssrc, LinkMeter::Time arrival,
                std::vector<LinkMeter::Report>& reports) {
    const GstRTCPType type = gst_rtcp_packet_get_type(&packet);
    if (type != GST_RTCP_TYPE_RR && type != GST_RTCP_TYPE_SR)
        return;
    for (guint i = 0; i < gst_rtcp_packet_get_rb_count(&packet); ++i) {
        guint32 about = ssrc + 1;  // keeps this value if the block is truncated
        gint32 lost = 0;
        guint32 highest = 0;
        gst_rtcp_packet_get_rb(&packet, i, &about, nullptr, &lost, &highest, nullptr, nullptr,
                               nullptr);
        if (about == ssrc)
            reports.push_back({static_cast<uint16_t>(highest), lost, arrival});
    }
}

}  // namespace

std::vector<LinkMeter::Report> read_reports(const Fd& socket, const Endpoint& sink, uint32_t ssrc) {
    std::vector<LinkMeter::Report> reports;
    std::array<uint8_t, 1500> storage;
    for (int count = 0; count < kMaxDatagrams; ++count) {
        const auto datagram = receive_udp(socket, storage);
        if (!datagram)
            break;
        if (datagram->from.address.s_addr != sink.address.s_addr || datagram->bytes.empty())
            continue;
        g_autoptr(GstBuffer) buffer =
            gst_buffer_new_memdup(datagram->bytes.data(), datagram->bytes.size());
        GstRTCPBuffer rtcp = GST_RTCP_BUFFER_INIT;
        if (!gst_rtcp_buffer_validate_reduced(buffer) ||
            !gst_rtcp_buffer_map(buffer, GST_MAP_READ, &rtcp))
            continue;
        GstRTCPPacket packet;
        for (bool more = gst_rtcp_buffer_get_first_packet(&rtcp, &packet); more;
             more = gst_rtcp_packet_move_to_next(&packet))
            add_blocks(packet, ssrc, steady_time_of(datagram->arrival), reports);
        gst_rtcp_buffer_unmap(&rtcp);
    }
    return reports;
}

void send_empty_report(const Fd& socket, const Endpoint& sink, uint32_t ssrc,
                       std::string_view cname) {
    constexpr guint kMaxBytes = 512;
    g_autoptr(GstBuffer) buffer = gst_rtcp_buffer_new(kMaxBytes);
    GstRTCPBuffer rtcp = GST_RTCP_BUFFER_INIT;
    GstRTCPPacket packet;
    gst_rtcp_buffer_map(buffer, GST_MAP_READWRITE, &rtcp);
    gst_rtcp_buffer_add_packet(&rtcp, GST_RTCP_TYPE_RR, &packet);
    gst_rtcp_packet_rr_set_ssrc(&packet, ssrc);
    gst_rtcp_buffer_add_packet(&rtcp, GST_RTCP_TYPE_SDES, &packet);
    gst_rtcp_packet_sdes_add_item(&packet, ssrc);
    gst_rtcp_packet_sdes_add_entry(&packet, GST_RTCP_SDES_CNAME, cname.size(),
                                   reinterpret_cast<const guint8*>(cname.data()));
    const sockaddr_in to = sink.to_sockaddr();
    // A failure is like any other loss.
    sendto(socket.get(), rtcp.map.data, rtcp.map.size, MSG_DONTWAIT,
           reinterpret_cast<const sockaddr*>(&to), sizeof to);
    gst_rtcp_buffer_unmap(&rtcp);
}

}  // namespace castport::driver
