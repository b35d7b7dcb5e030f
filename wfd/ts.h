// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

// The MPEG-2 transport stream of Wi-Fi Display, laid out as Android does it, since sinks hard-code
// parts of that layout.
namespace castport::wfd::ts {

constexpr size_t kPacketSize = 188;
// 10 ms of 16-bit stereo at 48 kHz: the payload of every LPCM PES packet.
constexpr size_t kLpcmBytes = 1920;

// As in the sequence parameter set.
struct Video {
    uint8_t profile_idc = 66;
    uint8_t constraint_flags = 0xc0;
    uint8_t level_idc = 31;
    bool operator==(const Video&) const = default;
};

// Both are stereo at 48 kHz.
enum class Audio : uint8_t { Lpcm, Aac };

struct Program {
    std::optional<Video> video;
    std::optional<Audio> audio;
    bool lpcm_descriptor = true;
    bool operator==(const Program&) const = default;
};

// Each call appends whole packets to `out`, so nothing is ever held back.
class Writer {
public:
    using Bytes = std::span<const uint8_t>;
    using Packets = std::vector<uint8_t>;
    using Time = std::chrono::nanoseconds;

    // PAT, PMT and PCR. The PMT's version starts at 1 and counts the changes of `program`.
    void write_tables(Packets& out, const Program& program, Time clock);

    // Opens a picture's PES packet. Unless `whole`, continue_picture() adds its other slices.
    void start_picture(Packets& out, Bytes annex_b, Time pts, bool whole);
    void continue_picture(Packets& out, Bytes annex_b);

    void write_lpcm(Packets& out, std::span<const uint8_t, kLpcmBytes> big_endian, Time pts);
    // One AAC-LC frame, which gets an ADTS header unless it `has_adts`. False if it is too long.
    bool write_aac(Packets& out, Bytes frame, Time pts, bool has_adts);

    // Packets that carry nothing.
    static void write_padding(Packets& out, size_t count);

private:
    struct Stream {
        uint16_t pid;
        uint8_t continuity = 0;
    };
    static void write_section(Packets& out, Stream& stream, uint8_t table_id, uint16_t id,
                              uint8_t version, Bytes body);
    static void write_payload(Packets& out, Stream& stream, Bytes header, Bytes payload);

    Stream pat_{0x0000};
    Stream pmt_{0x0100};
    Stream video_{0x1011};
    Stream audio_{0x1100};
    std::optional<Program> announced_;
    uint8_t pmt_version_ = 0;
};

}  // namespace castport::wfd::ts
