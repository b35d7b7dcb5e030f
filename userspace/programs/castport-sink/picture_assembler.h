// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace castport::sink {

using Bytes = std::span<const uint8_t>;
using Time = std::chrono::steady_clock::time_point;

struct RtpPacket {
    uint16_t sequence = 0;
    Bytes payload;
    uint32_t ssrc = 0;
    bool marker = false;
    Time arrival;

    // Returns nothing unless the datagram is RTP that carries whole transport packets.
    static std::optional<RtpPacket> parse(Bytes datagram);
};

struct Picture {
    std::vector<uint8_t> annex_b;
    bool idr = false;
    bool has_sps = false;
    bool states_length = false;
    std::optional<uint64_t> pts;
    Time began;  // when its first packet arrived
    Time ended;
};

// Finds the H.264 pictures in a session's RTP packets. Wi-Fi Display puts each picture in one PES
// packet.
class PictureAssembler {
public:
    static constexpr size_t kMaxPictureBytes = size_t{16} << 20;

    // Returns the pictures that this packet completes, except those that have lost a packet.
    std::vector<Picture> add(const RtpPacket& packet);

    uint64_t pictures() const { return pictures_; }
    uint64_t packets() const { return packets_; }
    uint64_t lost() const { return lost_; }
    // The number of payload bytes before the first picture or audio packet that may be incomplete.
    // A picture without a PES length is known to be complete only when the next picture begins.
    uint64_t complete_bytes() const;

private:
    struct OpenPicture {
        uint64_t offset = 0;
        uint16_t pid = 0;
        Time began;
        Time ended;
        std::vector<uint8_t> pes;
    };
    struct OpenAudio {
        uint64_t offset = 0;
        uint16_t pid = 0;
        size_t missing = 0;
    };
    void count(uint16_t sequence);
    void follow_audio(uint16_t pid, bool starts, Bytes payload);
    void add_transport_packet(Bytes packet, Time arrival, std::vector<Picture>& finished);
    void close_picture(std::vector<Picture>& finished);

    std::optional<uint16_t> next_sequence_;
    std::optional<OpenPicture> open_;
    std::optional<OpenAudio> audio_;
    uint64_t bytes_ = 0;
    uint64_t pictures_ = 0;
    uint64_t packets_ = 0;
    uint64_t lost_ = 0;
};

}  // namespace castport::sink
