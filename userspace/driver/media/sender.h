// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

#include "userspace/driver/media/audio_feed.h"
#include "userspace/driver/media/burst_limit.h"
#include "userspace/driver/media/link_meter.h"
#include "userspace/driver/media/packet_writer.h"
#include "userspace/driver/media/slice_queue.h"
#include "userspace/lib/base/socket.h"
#include "userspace/lib/settings/mux_options.h"
#include "wfd/rtsp.h"

namespace castport::driver {

// The pipeline from the slice queue and the audio source to the network. It lasts for the whole
// session, because sinks hang up if the SSRC changes or the clock jumps.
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
    // Closes the queue. No put() may be under way.
    ~Sender();

    void set_paused(bool paused);
    // Null if the stream has no audio.
    AudioFeed* audio() { return audio_ ? &*audio_ : nullptr; }
    // Sizes the socket's buffer, the bursts and the padding.
    void set_bitrate(uint32_t kbps);
    // Pads the stream with null packets up to this rate, which includes the packet headers. 0 ends
    // the probe.
    void set_probe(uint64_t bit_rate);

    // These return the socket's measurements and the sink's reports since the last call.
    castport_link_sample sample_socket();
    std::vector<LinkMeter::Report> read_reports() const;
    LinkMeter& meter() { return meter_; }

private:
    Sender(Port& port, SliceQueue& queue, const Setup& setup);
    void link_video(const wfd::VideoFormat& format);
    void link_packets();
    void push_caps(wfd::Profile profile, wfd::Level level);
    bool sends_at_once(const Slice& slice) const;
    void send(const Slice& slice);
    GstFlowReturn write(GstBufferList* packets);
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
    std::atomic<bool> pads_ = false;
    LinkMeter meter_;
    PacketWriter writer_;
    std::unique_ptr<Pipeline> pipeline_;
    std::optional<AudioFeed> audio_;
    // We push into this pad directly. An appsrc would add a thread switch to every slice's latency.
    GstPad* video_;
    GstPad* packets_;  // takes the RTP packets out of the pipeline, for `writer_`

    // Only `thread_` uses the next four members, or the queue's shortcut while `thread_` waits.
    std::optional<std::pair<wfd::Profile, wfd::Level>> pushed_caps_;
    std::optional<castport_chunk_info> sending_;
    bool between_pictures_ = true;
    BurstLimit bursts_;
    std::thread thread_;
};

}  // namespace castport::driver
