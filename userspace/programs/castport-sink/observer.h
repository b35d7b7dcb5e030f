// SPDX-License-Identifier: MIT
#pragma once

#include <deque>

#include "userspace/programs/castport-sink/reorder.h"
#include "userspace/programs/castport-sink/survey.h"
#include "userspace/programs/castport-sink/tcp_stream.h"
#include "wfd/format.h"

namespace castport::sink {

// Surveys the first Wi-Fi Display session in a capture. It knows the session by its M1, on any
// port.
class Observer {
public:
    Observer() = default;
    Observer(const Observer&) = delete;
    Observer& operator=(const Observer&) = delete;

    void add(const CapturedPacket& packet);
    Result<Survey> finish(CaptureEnd end);

private:
    // The sender's and the receiver's addresses and ports.
    using Key = std::pair<uint64_t, uint64_t>;
    struct Half {
        Time began;
        TcpStream tcp;
        wfd::rtsp::Parser parser;
        bool unreadable = false;
    };

    void add_segment(const CapturedPacket& segment);
    Half& half_of(const Key& key, const CapturedPacket& segment);
    void from_source(const wfd::rtsp::Message& message);
    void from_sink(const wfd::rtsp::Message& message);
    void add_datagram(const CapturedPacket& datagram);
    void add_rtp(const RtpPacket& packet);

    std::map<Key, Half> halves_;
    std::deque<Key> order_;  // of `halves_`, oldest first
    bool saw_cut_packets_ = false;

    std::optional<Key> source_to_sink_;
    Endpoint source_;
    Endpoint sink_;
    bool closed_ = false;
    uint16_t rtp_port_ = 0;
    uint16_t cursor_port_ = 0;
    std::optional<wfd::Format> format_;
    std::optional<wfd::Format> proposed_;
    std::string proposal_cseq_;

    Survey survey_;
    PictureAssembler assembler_;
    Reorder reorder_{[this](const RtpPacket& packet) { add_rtp(packet); }};
    std::optional<CursorReceiver> cursor_;
};

// Reads a pcap or pcapng file, and closes it.
Result<Survey> survey_capture(std::FILE* file);

}  // namespace castport::sink
