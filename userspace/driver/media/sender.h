// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "userspace/driver/media/audio_feed.h"
#include "userspace/driver/media/burst_limit.h"
#include "userspace/driver/media/link_meter.h"
#include "userspace/driver/media/slice_queue.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/settings/mux_options.h"
#include "wfd/rtsp.h"

namespace castport::driver {

// The pipeline from the slice queue and the audio source to the network. It lasts the whole
// session: sinks hang up on a new SSRC or a jump of the clock.
class Sender {
public:
    struct Setup {
        const RtpSockets& sockets;  // borrowed
        Endpoint sink;
        wfd::rtsp::PortPair sink_ports;
        wfd::VideoFormat video;
        std::optional<AudioFeed::Setup> audio;
        MuxOptions mux;
        GstClockTime base_time;
        Pipeline::ErrorHandler on_error;
    };

    static Result<std::unique_ptr<Sender>> start(Port& port, SliceQueue& queue, const Setup& setup);
    Sender(const Sender&) = delete;
    Sender& operator=(const Sender&) = delete;
    // Closes the queue.
    ~Sender();

    void set_paused(bool paused);
    // Sizes the socket's buffer, the bursts and the padding.
    void set_bitrate(uint32_t kbps);
    // Fills the stream with null packets up to this rate on the wire; 0 ends that.
    void set_probe(uint64_t bit_rate);

    // What the socket has shown, and what the sink has reported, since the last call.
    castport_link_sample sample_socket();
    std::vector<LinkMeter::Report> read_reports() const;
    LinkMeter& meter() { return meter_; }

private:
    Sender(Port& port, SliceQueue& queue, const Setup& setup);
    void link_video(const wfd::VideoFormat& format);
    void announce(wfd::Profile profile, wfd::Level level);
    void send(Slice slice);
    void about_to_send(GstBufferList* packets);
    uint32_t backlog_bytes() const;
    void set_padding();

    Port& port_;
    SliceQueue& queue_;
    const RtpSockets& sockets_;
    const Endpoint sink_;
    const uint32_t padding_kbps_;
    const uint32_t ssrc_;
    std::atomic<uint32_t> kbps_ = 0;
    uint32_t probe_kbps_ = 0;
    LinkMeter meter_;
    std::unique_ptr<Pipeline> pipeline_;
    std::optional<AudioFeed> audio_;
    // Not an appsrc, whose thread would be one more hand-over on a slice's way.
    GstPad* video_;

    // On `thread_`.
    std::optional<std::pair<wfd::Profile, wfd::Level>> announced_;
    std::optional<castport_chunk_info> sending_;
    bool between_pictures_ = true;
    BurstLimit bursts_;
    std::thread thread_;
};

}  // namespace castport::driver
