// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/capture.h"

#include <fmt/format.h>
#include <net/ethernet.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

namespace castport::sink {
namespace {

uint16_t read_16(Bytes bytes, size_t at) {
    return bytes[at] << 8 | bytes[at + 1];
}

// Where a link's header gives the protocol, and how long that header is.
struct LinkHeader {
    int type;
    std::optional<size_t> protocol_at;
    size_t bytes;
};

constexpr auto kLinkHeaders = std::to_array<LinkHeader>({
    {DLT_EN10MB, 12, ETHER_HDR_LEN},
    {DLT_LINUX_SLL, 14, SLL_HDR_LEN},
    {DLT_LINUX_SLL2, 0, SLL2_HDR_LEN},
    {DLT_NULL, {}, 4},
    {DLT_RAW, {}, 0},
    {DLT_IPV4, {}, 0},
});

// Returns nothing of a frame that holds another protocol.
Bytes ip_packet_in(Bytes frame, const LinkHeader& link) {
    if (frame.size() < link.bytes)
        return {};
    uint16_t protocol = link.protocol_at ? read_16(frame, *link.protocol_at) : ETHERTYPE_IP;
    frame = frame.subspan(link.bytes);
    for (; protocol == ETHERTYPE_VLAN && frame.size() >= 4; frame = frame.subspan(4))
        protocol = read_16(frame, 2);
    return protocol == ETHERTYPE_IP ? frame : Bytes();
}

// Checksums are not checked, because the sender's adapter may fill them in after the capture.
std::optional<CapturedPacket> parse_ip(Bytes ip) {
    constexpr size_t kIpBytes = 20;
    constexpr size_t kTcpBytes = 20;
    constexpr size_t kUdpBytes = 8;
    constexpr uint16_t kFragmentBits = 0x3fff;
    if (ip.size() < kIpBytes || ip[0] >> 4 != 4 || (read_16(ip, 6) & kFragmentBits) != 0 ||
        (ip[9] != IPPROTO_TCP && ip[9] != IPPROTO_UDP))
        return std::nullopt;
    // Windows leaves the length at 0 if the adapter is to cut the packet into segments.
    const size_t length = read_16(ip, 2) != 0 ? read_16(ip, 2) : ip.size();
    CapturedPacket packet{.cut = length > ip.size(), .tcp = ip[9] == IPPROTO_TCP};
    std::memcpy(&packet.from.address, &ip[12], sizeof(in_addr));
    std::memcpy(&packet.to.address, &ip[16], sizeof(in_addr));
    ip = ip.first(std::min(length, ip.size()));
    const Bytes transport = ip.subspan(std::min<size_t>(4 * (ip[0] & 0x0f), ip.size()));
    if (transport.size() < (packet.tcp ? kTcpBytes : kUdpBytes))
        return std::nullopt;
    packet.from.port = read_16(transport, 0);
    packet.to.port = read_16(transport, 2);
    const size_t header = packet.tcp ? 4 * (transport[12] >> 4) : kUdpBytes;
    packet.payload = transport.subspan(std::min(header, transport.size()));
    if (packet.tcp) {
        constexpr uint8_t kFin = 1, kSyn = 2, kReset = 4;
        packet.sequence = uint32_t{read_16(transport, 4)} << 16 | read_16(transport, 6);
        packet.opens = (transport[13] & kSyn) != 0;
        packet.closes = (transport[13] & (kFin | kReset)) != 0;
    }
    return packet;
}

}  // namespace

Result<CaptureEnd> read_capture(std::FILE* file,
                                const std::function<void(const CapturedPacket&)>& handle) {
    std::array<char, PCAP_ERRBUF_SIZE> error{};
    const std::unique_ptr<pcap_t, decltype(&pcap_close)> capture(
        pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, error.data()),
        pcap_close);
    if (!capture) {
        std::fclose(file);
        return fail(fmt::format("this is not a pcap or pcapng file ({})", error.data()), EINVAL);
    }
    const int type = pcap_datalink(capture.get());
    const auto* link = std::ranges::find(kLinkHeaders, type, &LinkHeader::type);
    if (link == kLinkHeaders.end())
        return fail(fmt::format("its link type is {}; capture on the session's network interface, "
                                "and not in monitor mode",
                                pcap_datalink_val_to_description_or_dlt(type)),
                    EINVAL);
    pcap_pkthdr* header = nullptr;
    const uint8_t* data = nullptr;
    int status = 0;
    while ((status = pcap_next_ex(capture.get(), &header, &data)) == 1) {
        auto packet = parse_ip(ip_packet_in({data, header->caplen}, *link));
        if (!packet)
            continue;
        // The cast keeps a wild time stamp from overflowing.
        packet->time += std::chrono::seconds(static_cast<uint32_t>(header->ts.tv_sec)) +
                        std::chrono::nanoseconds(static_cast<uint32_t>(header->ts.tv_usec));
        handle(*packet);
    }
    if (status == PCAP_ERROR_BREAK)
        return CaptureEnd::Clean;
    // libpcap reads only captures whose interfaces all have one link type and snapshot length.
    const std::string_view why = pcap_geterr(capture.get());
    if (why.find("first interface") != std::string_view::npos)
        return fail(fmt::format("{}; capture on one interface only", why), EINVAL);
    return CaptureEnd::Damaged;
}

}  // namespace castport::sink
