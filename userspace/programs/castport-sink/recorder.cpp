// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/recorder.h"

#include <netinet/ip.h>
#include <netinet/udp.h>
#include <unistd.h>

#include <array>
#include <bit>

namespace castport::sink {
namespace {

struct PcapHeader {
    uint32_t magic = 0xa1b23c4d;  // times in nanoseconds
    uint16_t major = 2;
    uint16_t minor = 4;
    std::array<uint32_t, 2> reserved{};
    uint32_t longest_packet = IP_MAXPACKET;
    uint32_t link_type = 101;  // bare IP
};

struct PcapRecord {
    uint32_t seconds;
    uint32_t nanoseconds;
    uint32_t captured_bytes;
    uint32_t original_bytes;
};

template <typename Header>
void append(std::string& out, const Header& header) {
    out.append(reinterpret_cast<const char*>(&header), sizeof header);
}

void append(std::string& out, Bytes bytes) {
    out.append(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

uint16_t checksum(const iphdr& header) {
    uint32_t sum = 0;
    for (const uint16_t word : std::bit_cast<std::array<uint16_t, sizeof header / 2>>(header))
        sum += word;
    sum = (sum & 0xffff) + (sum >> 16);
    return ~(sum + (sum >> 16));
}

}  // namespace

Result<Recorder> Recorder::create(const std::string& ts_path, const std::string& pcap_path) {
    Recorder recorder;
    recorder.ts_.path = ts_path;
    recorder.pcap_.path = pcap_path;
    for (File* file : {&recorder.ts_, &recorder.pcap_}) {
        if (file->path.empty())
            continue;
        auto fd = create_file(file->path);
        if (!fd)
            return fail(fd.error());
        file->fd = std::move(*fd);
    }
    if (recorder.pcap_.fd)
        append(recorder.pcap_.unwritten, PcapHeader{});
    return recorder;
}

// A UDP socket does not deliver the IP and UDP headers, so they are rebuilt here.
void Recorder::add_datagram(const Datagram& datagram, const Endpoint& to) {
    if (!pcap_.fd)
        return;
    const uint32_t size = sizeof(iphdr) + sizeof(udphdr) + datagram.bytes.size();
    iphdr ip{};
    ip.version = IPVERSION;
    ip.ihl = sizeof ip / 4;
    ip.tot_len = htons(size);
    ip.ttl = IPDEFTTL;
    ip.protocol = IPPROTO_UDP;
    ip.saddr = datagram.from.address.s_addr;
    ip.daddr = to.address.s_addr;
    ip.check = checksum(ip);
    udphdr udp{};
    udp.source = htons(datagram.from.port);
    udp.dest = htons(to.port);
    udp.len = htons(size - sizeof ip);

    append(pcap_.unwritten,
           PcapRecord{static_cast<uint32_t>(datagram.arrival.tv_sec),
                      static_cast<uint32_t>(datagram.arrival.tv_nsec), size, size});
    append(pcap_.unwritten, ip);
    append(pcap_.unwritten, udp);
    append(pcap_.unwritten, datagram.bytes);
}

void Recorder::add_payload(Bytes transport_packets) {
    if (ts_.fd)
        append(ts_.unwritten, transport_packets);
}

Result<> Recorder::flush() {
    for (File* file : {&ts_, &pcap_}) {
        const auto written = write_all(file->fd.get(), file->unwritten);
        file->unwritten.clear();
        if (!written) {
            file->fd.reset();
            return fail_errno("cannot write " + file->path, written.error().code);
        }
    }
    return {};
}

Result<> Recorder::cut(uint64_t bytes) {
    if (ts_.fd && ftruncate(ts_.fd.get(), static_cast<off_t>(bytes)) < 0 && errno != EINVAL)
        return fail_errno("cannot write " + ts_.path);
    return {};
}

}  // namespace castport::sink
