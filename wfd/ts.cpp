// SPDX-License-Identifier: MIT
#include "wfd/ts.h"

#include <algorithm>
#include <initializer_list>

namespace castport::wfd::ts {
namespace {

using Octets = std::vector<uint8_t>;

constexpr uint8_t kSyncByte = 0x47;
constexpr size_t kPayloadSize = kPacketSize - 4;
constexpr size_t kMaxPes = 0xffff;
constexpr uint16_t kPcrPid = 0x1000;
constexpr uint16_t kProgramNumber = 1;
constexpr uint8_t kVideoStreamId = 0xe0;
constexpr uint8_t kAacStreamId = 0xc0;
constexpr uint8_t kPrivateStreamId = 0xbd;
// Some sinks expect the samples after exactly the two stuffing bytes that Android writes.
constexpr size_t kAudioStuffing = 2;

// Appends the low byte of each value.
template <typename... Values>
void put(Octets& out, Values... values) {
    (out.push_back(static_cast<uint8_t>(values)), ...);
}

uint64_t ticks_27mhz(Writer::Time time) {
    const auto ns = static_cast<uint64_t>(time.count());
    return ns / 1000 * 27 + ns % 1000 * 27 / 1000;
}

uint32_t crc32_mpeg(Writer::Bytes bytes) {
    uint32_t crc = ~0U;
    for (const uint32_t byte : bytes) {
        crc ^= byte << 24;
        for (int bit = 0; bit < 8; ++bit)
            crc = (crc << 1) ^ ((crc >> 31) * 0x04c11db7);
    }
    return crc;
}

// The length field is 0 for a payload that does not fit it.
Octets pes_header(uint8_t stream_id, size_t payload_size, Writer::Time time, size_t stuffing) {
    const size_t header_data = 5 + stuffing;
    size_t length = 3 + header_data + payload_size;
    if (length > kMaxPes)
        length = 0;
    const uint64_t pts = ticks_27mhz(time) / 300;
    Octets header;
    header.reserve(32);
    put(header, 0, 0, 1, stream_id, length >> 8, length);
    put(header, 0x84, 0x80, header_data);  // data aligned; PTS only
    put(header, 0x21 | ((pts >> 29) & 0x0e), pts >> 22, (pts >> 14) | 1, pts >> 7, (pts << 1) | 1);
    header.resize(header.size() + stuffing, 0xff);
    return header;
}

void describe_stream(Octets& pmt, uint8_t type, uint16_t pid,
                     std::initializer_list<uint8_t> descriptors) {
    put(pmt, type, 0xe0 | (pid >> 8), pid, 0xf0, descriptors.size());
    pmt.insert(pmt.end(), descriptors);
}

void write_pcr(Octets& out, Writer::Time clock) {
    const uint64_t base = ticks_27mhz(clock) / 300;
    const uint64_t extension = ticks_27mhz(clock) % 300;
    const size_t end = out.size() + kPacketSize;
    // The packet has only an adaptation field, so the continuity counter does not advance.
    put(out, kSyncByte, 0x40 | (kPcrPid >> 8), kPcrPid, 0x20, kPayloadSize - 1, 0x10);
    put(out, base >> 25, base >> 17, base >> 9, base >> 1, (base << 7) | 0x7e | (extension >> 8),
        extension);
    out.resize(end, 0xff);
}

}  // namespace

void Writer::write_section(Packets& out, Pid& pid, uint8_t table_id, uint16_t id, uint8_t version,
                           Bytes body) {
    Octets section;
    put(section, 0);  // the pointer field
    put(section, table_id, 0xb0, 5 + body.size() + 4, id >> 8, id, 0xc1 | (version << 1), 0, 0);
    section.insert(section.end(), body.begin(), body.end());
    const uint32_t crc = crc32_mpeg(Bytes(section).subspan(1));
    put(section, crc >> 24, crc >> 16, crc >> 8, crc);
    section.resize(kPayloadSize, 0xff);
    write_payload(out, pid, section, {});
}

// A non-empty `header` starts a new payload unit. It must fit in one packet.
void Writer::write_payload(Packets& out, Pid& pid, Bytes header, Bytes payload) {
    out.reserve(out.size() + ((header.size() + payload.size()) / kPayloadSize + 1) * kPacketSize);
    while (!header.empty() || !payload.empty()) {
        const Bytes part = payload.first(std::min(payload.size(), kPayloadSize - header.size()));
        const size_t gap = kPayloadSize - header.size() - part.size();
        put(out, kSyncByte, (header.empty() ? 0 : 0x40) | (pid.number >> 8), pid.number,
            (gap > 0 ? 0x30 : 0x10) | (pid.continuity++ & 0x0f));
        if (gap > 0)
            put(out, gap - 1);  // the adaptation field's length
        if (gap > 1) {
            put(out, 0);  // the adaptation field's flags
            out.resize(out.size() + gap - 2, 0xff);
        }
        out.insert(out.end(), header.begin(), header.end());
        out.insert(out.end(), part.begin(), part.end());
        header = {};
        payload = payload.subspan(part.size());
    }
}

void Writer::write_tables(Packets& out, const Program& program, Time clock) {
    if (last_program_ != program)
        pmt_version_ = (pmt_version_ + 1) % 32;
    last_program_ = program;

    Octets pat;
    put(pat, kProgramNumber >> 8, kProgramNumber, 0xe0 | (pmt_.number >> 8), pmt_.number);
    write_section(out, pat_, 0x00, 0, 1, pat);

    Octets pmt;
    put(pmt, 0xe0 | (kPcrPid >> 8), kPcrPid, 0xf0, 0);
    if (const auto& video = program.video) {
        // The AVC video descriptor, then the AVC timing and HRD descriptor.
        describe_stream(pmt, 0x1b, video_.number,
                        {0x28, 4, video->profile_idc, video->constraint_flags, video->level_idc,
                         0x3f, 0x2a, 2, 0x7e, 0x1f});
    }
    if (program.audio == Audio::Aac)
        describe_stream(pmt, 0x0f, audio_.number, {});
    else if (program.audio == Audio::Lpcm && program.lpcm_descriptor)
        describe_stream(pmt, 0x83, audio_.number, {0x83, 2, 0x46, 0x2f});
    else if (program.audio == Audio::Lpcm)
        describe_stream(pmt, 0x83, audio_.number, {});
    write_section(out, pmt_, 0x02, kProgramNumber, pmt_version_, pmt);

    write_pcr(out, clock);
}

void Writer::start_picture(Packets& out, Bytes annex_b, Time pts, bool whole) {
    const size_t size = whole ? annex_b.size() : kMaxPes + 1;
    write_payload(out, video_, pes_header(kVideoStreamId, size, pts, 0), annex_b);
}

void Writer::write_padding(Packets& out, size_t count) {
    for (size_t i = 0; i < count; ++i) {
        out.insert(out.end(), {0x47, 0x1f, 0xff, 0x10});
        out.insert(out.end(), kPacketSize - 4, 0xff);
    }
}

void Writer::continue_picture(Packets& out, Bytes annex_b) {
    write_payload(out, video_, {}, annex_b);
}

void Writer::write_lpcm(Packets& out, std::span<const uint8_t, kLpcmBytes> big_endian, Time pts) {
    Octets header = pes_header(kPrivateStreamId, 4 + kLpcmBytes, pts, kAudioStuffing);
    put(header, 0xa0, 6, 0, 0x11);  // six blocks; no emphasis; 16 bits, 48 kHz, stereo
    write_payload(out, audio_, header, big_endian);
}

bool Writer::write_aac(Packets& out, Bytes frame, Time pts, bool has_adts, uint8_t channels) {
    constexpr size_t kAdtsHeader = 7;
    constexpr size_t kMaxAdtsFrame = 0x1fff;
    const size_t size = frame.size() + (has_adts ? 0 : kAdtsHeader);
    if (size > kMaxAdtsFrame)
        return false;
    Octets header = pes_header(kAacStreamId, size, pts, kAudioStuffing);
    if (!has_adts)  // no CRC; LC, 48 kHz; variable rate
        put(header, 0xff, 0xf9, 0x4c | (channels >> 2), (channels << 6) | (size >> 11), size >> 3,
            (size << 5) | 0x1f, 0xfc);
    write_payload(out, audio_, header, frame);
    return true;
}

}  // namespace castport::wfd::ts
