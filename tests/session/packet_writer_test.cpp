// SPDX-License-Identifier: MIT
#include "userspace/driver/media/packet_writer.h"

#include <gtest/gtest.h>
#include <net/if.h>
#include <netinet/ip.h>

#include <array>
#include <future>

#include "userspace/lib/base/wait.h"

namespace castport::driver {
namespace {

using Packets = std::vector<std::string>;

class PacketWriting : public testing::Test {
protected:
    static void SetUpTestSuite() { gst_init(nullptr, nullptr); }

    // The first byte of each packet is a memory of its own, as an RTP header is.
    static bool write(PacketWriter& writer, const Packets& packets) {
        g_autoptr(GstBufferList) list = gst_buffer_list_new();
        for (const std::string& packet : packets) {
            gst_buffer_list_add(
                list, gst_buffer_append(gst_buffer_new_memdup(packet.data(), 1),
                                        gst_buffer_new_memdup(&packet[1], packet.size() - 1)));
        }
        return writer.write(list);
    }

    static Packets receive(const Fd& socket, size_t count) {
        Packets packets;
        std::array<char, 100> bytes{};
        while (packets.size() < count && wait_readable(socket.get(), std::chrono::seconds(20)))
            packets.emplace_back(bytes.data(), recv(socket.get(), bytes.data(), bytes.size(), 0));
        return packets;
    }

    const Endpoint loopback_{{htonl(INADDR_LOOPBACK)}};
    const Fd source_ = bind_udp(loopback_).value();
    Fd sink_ = bind_udp(loopback_).value();
    const Endpoint sink_address_ = Endpoint::local(sink_.get()).value();
};

TEST_F(PacketWriting, EachBufferIsOneDatagramInTheClassForVideo) {
    PacketWriter writer(source_, sink_address_);
    EXPECT_TRUE(write(writer, {"one", "two", "three"}));
    EXPECT_TRUE(write(writer, {"four"}));
    EXPECT_EQ(receive(sink_, 4), (Packets{"one", "two", "three", "four"}));

    int type_of_service = 0;
    socklen_t size = sizeof type_of_service;
    ASSERT_EQ(getsockopt(source_.get(), IPPROTO_IP, IP_TOS, &type_of_service, &size), 0);
    EXPECT_EQ(type_of_service, IPTOS_DSCP_AF41);
}

TEST_F(PacketWriting, ASocketThatIsBoundOnlyForSendingStaysUnconnected) {
    const InterfaceBinding binding{.index = if_nametoindex("lo"), .receives_on_any = true};
    ASSERT_TRUE(binding.apply(source_.get()));
    PacketWriter writer(source_, sink_address_);
    EXPECT_FALSE(Endpoint::peer(source_.get()));
    EXPECT_TRUE(write(writer, {"one", "two"}));
    EXPECT_EQ(receive(sink_, 2), (Packets{"one", "two"}));
}

TEST_F(PacketWriting, ASinkThatOpensItsPortLateGetsEveryLaterPacket) {
    PacketWriter writer(source_, sink_address_);
    // The port stays ours, but the kernel answers the source as if it were closed.
    const sockaddr_in elsewhere = sink_address_.to_sockaddr();
    ASSERT_EQ(connect(sink_.get(), reinterpret_cast<const sockaddr*>(&elsewhere), sizeof elsewhere),
              0);
    EXPECT_TRUE(write(writer, {"early"}));
    ASSERT_EQ(
        wait_for({source_.get()}, deadline_after(std::chrono::seconds(20))).events(source_.get()),
        POLLERR);

    const sockaddr_in source = Endpoint::local(source_.get())->to_sockaddr();
    ASSERT_EQ(connect(sink_.get(), reinterpret_cast<const sockaddr*>(&source), sizeof source), 0);
    EXPECT_TRUE(write(writer, {"one", "two"}));
    EXPECT_EQ(receive(sink_, 2), (Packets{"one", "two"}));
}

TEST_F(PacketWriting, APacketThatTheKernelRefusesIsTheOnlyOneLost) {
    PacketWriter writer(source_, sink_address_);
    EXPECT_TRUE(write(writer, {"one", std::string(70000, 'x'), "three"}));
    EXPECT_EQ(receive(sink_, 2), (Packets{"one", "three"}));
}

// UDP never fills a socket on loopback, so a socket pair stands in for a slow link.
TEST_F(PacketWriting, AFullSocketHoldsTheWriterUpUntilThereIsRoomOrItIsCancelled) {
    std::array<int, 2> pair{};
    ASSERT_EQ(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair.data()), 0);
    const Fd near(pair[0]);
    const Fd far(pair[1]);
    const int bytes = 4096;
    ASSERT_EQ(setsockopt(near.get(), SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes), 0);
    PacketWriter writer(near, sink_address_);
    Packets packets;
    for (int i = 0; i < 2000; ++i)
        packets.push_back("packet " + std::to_string(i));

    auto written = std::async([&] { return write(writer, packets); });
    EXPECT_EQ(receive(far, packets.size()), packets);
    EXPECT_TRUE(written.get());

    written = std::async([&] { return write(writer, packets); });
    EXPECT_EQ(receive(far, 1), Packets{packets[0]});
    writer.cancel();
    EXPECT_FALSE(written.get());
}

}  // namespace
}  // namespace castport::driver
