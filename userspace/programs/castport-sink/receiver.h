// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "userspace/programs/castport-sink/command.h"
#include "userspace/programs/castport-sink/reception.h"
#include "userspace/programs/castport-sink/recorder.h"
#include "userspace/programs/castport-sink/reorder.h"
#include "userspace/programs/castport-sink/snapshot.h"
#include "userspace/programs/castport-sink/survey.h"
#include "wfd/sink_session.h"

namespace castport::sink {

struct ReceiverConfig {
    wfd::Parameters offer;
    std::vector<Command> commands;  // run before the first message is read
    // Tear down after this many pictures, or this long after the stream first plays.
    std::optional<uint64_t> frames;
    std::optional<std::chrono::milliseconds> duration;
    int command_fd = -1;  // one command per line; end of file is ignored
    int stop_fd = -1;     // readable when it is time to tear down
    Recorder recorder;
    Snapshot* snapshot = nullptr;
    Survey* survey = nullptr;
    std::function<void(std::string_view line)> report;  // called for each event
};

// Runs the sink's side of one session, on a connection to the source.
class Receiver {
public:
    // Fails unless the session ends with a normal teardown.
    static Result<> run(Fd connection, ReceiverConfig config);

private:
    struct Sockets {
        Fd rtsp;
        RtpSockets media;
        Endpoint source;
        Endpoint rtp;
        Fd cursor;  // only if the offer has a hardware cursor
        uint16_t cursor_port = 0;
    };
    struct HeldMessage {
        wfd::Time due;
        std::string text;
    };
    static Result<Sockets> open_sockets(Fd connection, bool with_cursor);
    Receiver(Sockets sockets, ReceiverConfig config);

    Result<> loop();
    void wait_and_read();
    std::optional<wfd::Time> next_deadline() const;
    void read_rtsp();
    void write_rtsp();
    bool read_rtp();
    void read_cursor();
    void report_cursor();
    void flush_recorder();
    void report_reception();
    void read_commands();
    void handle_events();
    void handle_packet(const RtpPacket& packet);
    void handle_picture(Picture picture);
    void report_reached_totals();
    Result<> execute(const Command& command);
    void set_monitor(std::optional<wfd::ConnectorType> type);
    bool accepts_format();

    Sockets sockets_;
    ReceiverConfig config_;
    wfd::SinkSession session_;
    Reorder reorder_{[this](const RtpPacket& packet) { handle_packet(packet); }};
    PictureAssembler assembler_;
    std::optional<CursorReceiver> cursor_;
    std::string reported_cursor_ = Pointer().to_string();
    std::optional<wfd::Time> report_cursor_at_;
    std::vector<uint8_t> datagram_;
    std::string command_text_;
    std::deque<HeldMessage> held_;
    std::chrono::milliseconds delay_{};
    bool muted_ = false;
    uint32_t refusals_ = 0;
    Reception reception_;
    double loss_ = 0;
    std::minstd_rand random_;
    uint16_t source_rtcp_port_ = 0;
    wfd::Time reported_at_;
    wfd::Time asked_at_;
    uint64_t lost_when_asked_ = 0;
    bool seen_picture_ = false;
    std::multiset<uint64_t> awaited_totals_;
    std::optional<wfd::Time> stop_at_;
    std::optional<Error> failure_;
    std::optional<wfd::Ended> ended_;
};

}  // namespace castport::sink
