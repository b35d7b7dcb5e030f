// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/picture_assembler.h"

#include <algorithm>

#include "userspace/lib/h264/annex_b.h"
#include "wfd/ts.h"

namespace castport::sink {
namespace {

using wfd::ts::kPacketSize;

constexpr size_t kRtpHeaderBytes = 12;
constexpr uint8_t kMp2tPayloadType = 33;
constexpr uint8_t kSyncByte = 0x47;
constexpr size_t kPesLengthEnd = 6;
constexpr size_t kPesHeaderBytes = 9;

uint16_t be16(Bytes bytes, size_t at) {
    return bytes[at] << 8 | bytes[at + 1];
}

bool starts_pes(Bytes payload) {
    return payload.size() >= kPesLengthEnd && payload[0] == 0 && payload[1] == 0 && payload[2] == 1;
}

bool starts_video_pes(Bytes payload) {
    return starts_pes(payload) && (payload[3] & 0xf0) == 0xe0;
}

// The size that a PES packet states, or 0 if the packet runs until the next PES packet.
size_t stated_size(Bytes pes) {
    const size_t length = be16(pes, 4);
    return length == 0 ? 0 : kPesLengthEnd + length;
}

std::optional<uint64_t> pts_in(Bytes pes) {
    if ((pes[7] & 0x80) == 0 || pes[8] < 5)
        return std::nullopt;
    return uint64_t{pes[9] & 0x0eU} << 29 | uint64_t{be16(pes, 10) & 0xfffeU} << 14 |
           be16(pes, 12) >> 1;
}

// Returns nothing unless the bytes contain a slice.
std::optional<Picture> picture_in(Bytes annex_b) {
    const h264::StreamStart start = h264::read_start(annex_b);
    if (!start.slice)
        return std::nullopt;
    return Picture{
        {annex_b.begin(), annex_b.end()}, start.slice == h264::NalType::IdrSlice, start.has_sps};
}

}  // namespace

std::optional<RtpPacket> RtpPacket::parse(Bytes datagram) {
    if (datagram.size() < kRtpHeaderBytes || datagram[0] >> 6 != 2 ||
        (datagram[1] & 0x7f) != kMp2tPayloadType)
        return std::nullopt;
    size_t header = kRtpHeaderBytes + 4 * (datagram[0] & 0x0f);
    if ((datagram[0] & 0x10) != 0) {
        if (header + 4 > datagram.size())
            return std::nullopt;
        header += 4 + 4 * be16(datagram, header + 2);
    }
    const size_t padding = (datagram[0] & 0x20) != 0 ? datagram.back() : 0;
    if (header + padding > datagram.size())
        return std::nullopt;
    const Bytes payload = datagram.subspan(header, datagram.size() - header - padding);
    if (payload.size() % kPacketSize != 0)
        return std::nullopt;
    return RtpPacket{be16(datagram, 2), payload,
                     uint32_t{be16(datagram, 8)} << 16 | be16(datagram, 10), datagram[1] >> 7 != 0};
}

std::vector<Picture> PictureAssembler::add(const RtpPacket& packet) {
    count(packet.sequence);
    std::vector<Picture> finished;
    for (size_t at = 0; at < packet.payload.size(); at += kPacketSize, bytes_ += kPacketSize)
        add_transport_packet(packet.payload.subspan(at, kPacketSize), packet.arrival, finished);
    return finished;
}

uint64_t PictureAssembler::complete_bytes() const {
    return std::min(open_ ? open_->offset : bytes_, audio_ ? audio_->offset : bytes_);
}

void PictureAssembler::follow_audio(uint16_t pid, bool starts, Bytes payload) {
    if (starts && starts_pes(payload) && !starts_video_pes(payload))
        audio_ = OpenAudio{bytes_, pid, stated_size(payload)};
    if (!audio_ || audio_->pid != pid)
        return;
    audio_->missing -= std::min(audio_->missing, payload.size());
    if (audio_->missing == 0)
        audio_.reset();
}

void PictureAssembler::count(uint16_t sequence) {
    ++packets_;
    const auto missing = static_cast<uint16_t>(sequence - next_sequence_.value_or(sequence));
    if (missing != 0)
        open_.reset();
    lost_ += missing;
    next_sequence_ = sequence + 1;
}

void PictureAssembler::add_transport_packet(Bytes packet, Time arrival,
                                            std::vector<Picture>& finished) {
    const bool has_adaptation = (packet[3] & 0x20) != 0;
    const size_t header = has_adaptation ? 5 + packet[4] : 4;
    if (packet[0] != kSyncByte || (packet[3] & 0x10) == 0 || header > kPacketSize)
        return;
    const Bytes payload = packet.subspan(header);
    const uint16_t pid = be16(packet, 1) & 0x1fff;
    follow_audio(pid, (packet[1] & 0x40) != 0, payload);
    if ((packet[1] & 0x40) != 0 && starts_video_pes(payload)) {
        if (open_ && stated_size(open_->pes) == 0)
            close_picture(finished);
        open_ = OpenPicture{bytes_, pid, arrival};
    }
    if (!open_ || open_->pid != pid)
        return;
    open_->ended = arrival;
    auto& pes = open_->pes;
    pes.insert(pes.end(), payload.begin(), payload.end());
    if (const size_t size = stated_size(pes); size != 0 && pes.size() >= size)
        close_picture(finished);
    else if (pes.size() > kMaxPictureBytes)
        open_.reset();
}

void PictureAssembler::close_picture(std::vector<Picture>& finished) {
    if (!open_)
        return;
    const Bytes pes = open_->pes;
    if (pes.size() > kPesHeaderBytes && pes.size() > kPesHeaderBytes + pes[8]) {
        if (auto picture = picture_in(pes.subspan(kPesHeaderBytes + pes[8]))) {
            picture->states_length = stated_size(pes) != 0;
            picture->pts = pts_in(pes);
            picture->began = open_->began;
            picture->ended = open_->ended;
            finished.push_back(std::move(*picture));
            ++pictures_;
            // Keep this complete picture in the recording, even if an audio packet before it is
            // incomplete.
            audio_.reset();
        }
    }
    open_.reset();
}

}  // namespace castport::sink
