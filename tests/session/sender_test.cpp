// SPDX-License-Identifier: MIT
// The sender's pipeline, from a slice to the sink's two sockets.
#include "userspace/driver/media/sender.h"

#include <gst/rtp/rtp.h>
#include <gtest/gtest.h>

#include "tests/support/eventually.h"
#include "userspace/lib/base/wait.h"
#include "userspace/lib/port/local_device.h"

namespace castport::test {
namespace {

driver::BufferPtr next_datagram(const Fd& socket) {
    std::array<uint8_t, 1500> storage{};
    const auto datagram =
        wait_readable(socket.get(), kPatience) ? receive_udp(socket, storage) : std::nullopt;
    if (!datagram)
        throw std::runtime_error("nothing arrived");
    return driver::BufferPtr(gst_buffer_new_memdup(datagram->bytes.data(), datagram->bytes.size()));
}

uint32_t time_of_next_packet(const Fd& socket) {
    const driver::BufferPtr buffer = next_datagram(socket);
    GstRTPBuffer rtp = GST_RTP_BUFFER_INIT;
    if (!gst_rtp_buffer_map(buffer.get(), GST_MAP_READ, &rtp))
        throw std::runtime_error("a datagram is not RTP");
    const uint32_t time = gst_rtp_buffer_get_timestamp(&rtp);
    gst_rtp_buffer_unmap(&rtp);
    return time;
}

// The RTP timestamp of the next RTCP packet, if it is a sender report.
std::optional<uint32_t> time_of_next_report(const Fd& socket) {
    const driver::BufferPtr buffer = next_datagram(socket);
    GstRTCPBuffer rtcp = GST_RTCP_BUFFER_INIT;
    GstRTCPPacket packet;
    std::optional<uint32_t> time;
    gst_rtcp_buffer_map(buffer.get(), GST_MAP_READ, &rtcp);
    if (gst_rtcp_buffer_get_first_packet(&rtcp, &packet) &&
        gst_rtcp_packet_get_type(&packet) == GST_RTCP_TYPE_SR)
        gst_rtcp_packet_sr_get_sender_info(&packet, nullptr, nullptr, &time.emplace(), nullptr,
                                           nullptr);
    gst_rtcp_buffer_unmap(&rtcp);
    return time;
}

TEST(Sender, ASenderReportHasTheTimeAtWhichItWasSent) {
    gst_init(nullptr, nullptr);
    const Endpoint loopback{{htonl(INADDR_LOOPBACK)}};
    const RtpSockets source = bind_rtp_pair(loopback).value();
    const RtpSockets sink = bind_rtp_pair(loopback).value();
    LocalDevice device;
    const std::unique_ptr<Port> port = device.open().value();
    ASSERT_TRUE(port->set_state(CASTPORT_STATE_START_PENDING));
    ASSERT_TRUE(port->set_state(CASTPORT_STATE_STARTED));
    driver::SliceQueue queue(*port, 8, [] {});
    const auto sender = driver::Sender::start(
        *port, queue,
        {.sockets = source,
         .sink = loopback,
         .sink_ports = {sink.rtp_port, static_cast<uint16_t>(sink.rtp_port + 1)},
         .base_time = driver::clock_time(),
         .on_error = [](const Error& error) { ADD_FAILURE() << error.message; }});
    ASSERT_TRUE(sender);
    (*sender)->set_bitrate(8000);
    const auto send_picture = [&] {
        queue.put({.data = driver::BufferPtr(gst_buffer_new_memdup("\0\0\0\1\x41\x80", 6)),
                   .starts_idr = true,
                   .repeat = true});
        return time_of_next_packet(sink.rtp);
    };

    // Reports are seconds apart, so the second one is sent well after the first packet.
    const uint32_t before = send_picture();
    uint32_t reported = 0;
    for (int reports = 0, tries = 0; reports < 2; ++tries) {
        ASSERT_LT(tries, 10);
        send_picture();
        const std::optional<uint32_t> time = time_of_next_report(sink.rtcp);
        reports += time ? 1 : 0;
        reported = time.value_or(0);
    }
    const uint32_t after = send_picture();
    EXPECT_GT(reported - before, 0U);
    EXPECT_LE(reported - before, after - before + 1);
}

}  // namespace
}  // namespace castport::test
