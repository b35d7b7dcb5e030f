// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "userspace/programs/castport-sink/cursor_receiver.h"
#include "userspace/programs/castport-sink/distribution.h"
#include "userspace/programs/castport-sink/picture_assembler.h"
#include "wfd/channel.h"
#include "wfd/format.h"

namespace castport::sink {

// The times between events of one kind, in milliseconds.
struct Intervals : Distribution {
    std::optional<wfd::Time> first;
    std::optional<wfd::Time> last;

    void mark(wfd::Time now);
};

// The RTSP messages of a session, and their timing.
struct RtspSurvey {
    static constexpr size_t kMaxTranscriptBytes = 1 << 20;

    struct Entry {
        wfd::Time time;
        bool from_source = false;
        std::string text;  // redacted
    };

    void add(wfd::Direction direction, std::string_view text, wfd::Time now);

    std::vector<Entry> transcript;
    size_t transcript_bytes = 0;             // includes messages that were not kept
    bool has_gap = false;                    // a capture lacks some of the messages
    std::map<std::string, wfd::Time> steps;  // when "m1", "m3", ... were first sent
    std::string software;                    // from Server or User-Agent
    std::optional<uint32_t> timeout_s;
    Intervals keep_alives;
    std::optional<wfd::Time> idr_requested;  // set until the IDR picture arrives
};

// How a source lays out its stream.
struct StreamSurvey {
    void add(const RtpPacket& packet);
    void add(const Picture& picture);
    // When the picture is due on this machine's clock, going by the latest PCR.
    std::optional<wfd::Time> presentation_time(const Picture& picture) const;

    Intervals packets;
    uint64_t bytes = 0;
    uint64_t markers = 0;
    Distribution transport_packets;  // in an RTP packet
    uint64_t null_packets = 0;

    std::optional<uint16_t> pmt_pid;
    std::optional<uint16_t> pcr_pid;
    std::map<uint16_t, uint8_t> stream_types;  // by PID
    Intervals pats;
    Intervals pcrs;

    Intervals pictures;
    Intervals idr_pictures;
    uint64_t pictures_with_length = 0;
    Distribution slices;
    Distribution picture_bytes;
    Distribution transfer_ms;  // from a picture's first packet to its last
    Distribution pts_lead_ms;  // PTS minus PCR, when the first packet arrives
    std::optional<std::pair<uint8_t, uint8_t>> profile_and_level;

private:
    void read_transport_packet(Bytes packet, wfd::Time arrival);
    void read_section(Bytes payload, uint16_t pid, wfd::Time arrival);

    uint64_t pcr_ = 0;  // the most recent PCR, in 90 kHz units
};

// Everything that --report tells about a source.
struct Survey {
    wfd::Time start;
    std::string source;
    std::vector<std::string> formats;  // the first few, in order
    RtspSurvey rtsp;
    StreamSurvey stream;
    Distribution idr_answer_ms;
    uint64_t lost_packets = 0;
    CursorCounts cursor;
    std::string end;

    void add_format(std::string format);
    void add(const Picture& picture);
};

std::string describe(const wfd::Format& format);
double milliseconds(wfd::Time from, wfd::Time to);

}  // namespace castport::sink
