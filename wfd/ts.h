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

    // Writes the PAT, the PMT and the PCR. The PMT's version starts at 1 and increases whenever
    // `program` changes.
    void write_tables(Packets& out, const Program& program, Time clock);

    // Starts a picture's PES packet. Unless `whole` is true, continue_picture() adds the remaining
    // slices.
    void start_picture(Packets& out, Bytes annex_b, Time pts, bool whole);
    void continue_picture(Packets& out, Bytes annex_b);

    void write_lpcm(Packets& out, std::span<const uint8_t, kLpcmBytes> big_endian, Time pts);
    // Writes one AAC-LC frame, and adds an ADTS header unless `has_adts`. Returns false if the
    // frame is too long.
    bool write_aac(Packets& out, Bytes frame, Time pts, bool has_adts, uint8_t channels);

    // Writes null packets.
    static void write_padding(Packets& out, size_t count);

private:
    // A packet identifier and its continuity counter.
    struct Pid {
        uint16_t number;
        uint8_t continuity = 0;
    };
    static void write_section(Packets& out, Pid& pid, uint8_t table_id, uint16_t id,
                              uint8_t version, Bytes body);
    static void write_payload(Packets& out, Pid& pid, Bytes header, Bytes payload);

    Pid pat_{0x0000};
    Pid pmt_{0x0100};
    Pid video_{0x1011};
    Pid audio_{0x1100};
    std::optional<Program> last_program_;
    uint8_t pmt_version_ = 0;
};

}  // namespace castport::wfd::ts
