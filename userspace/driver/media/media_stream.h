// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/cursor/cursor_port.h"
#include "userspace/driver/media/choice.h"
#include "userspace/driver/media/encoder_pipeline.h"
#include "userspace/driver/media/sender.h"
#include "userspace/lib/base/mailbox.h"

namespace castport::driver {

// A session's media: one sender for the whole session, and an encoder that is restarted for each
// format, pause or failure. Only the session's thread may call.
class MediaStream {
public:
    struct Setup {
        Port& port;
        Mailbox& mailbox;  // must not run posted work after the stream is destroyed
        const MediaChoice& media;
        RtpSockets sockets;
        Endpoint sink;
        std::function<void(const Error&)> on_failure;
        std::function<void(const Error&)> on_silenced;  // the audio source has failed
        // Called whenever the encoder changes, with its name and the reasons why better encoders
        // were skipped.
        std::function<void(const std::string&)> on_encoder;
    };

    explicit MediaStream(Setup setup);

    // Tells the port what the encoder's converter can compose. Compositors remember a refusal, so
    // this must come before the monitor arrives.
    Result<> declare_reader();

    // Has the sink draw the pointer, from the next encode() on. Only the first call has an effect.
    Result<> use_hardware_cursor(const wfd::cursor::Capability& capability);
    // Sends the pointer's shape again, after the sink has lost packets.
    void repair_cursor();

    // Call this while nothing is being encoded.
    void set_timing(const StreamTiming& timing);
    void set_muted(bool muted);

    // Starts or resumes the sound. The first call fixes the ports, the audio format and `mux`.
    Result<> play(wfd::rtsp::PortPair sink_ports, const wfd::Format& format, const MuxOptions& mux);
    void pause();

    // Starts the video with an IDR picture. `sink_requests_idr` is empty if the sink has not said
    // whether it can request IDR pictures.
    Result<> encode(const wfd::VideoFormat& format, uint32_t kbps,
                    std::optional<bool> sink_requests_idr);
    bool is_encoding() const { return encoder_pipeline_ != nullptr; }
    // Whether nothing is drawing on the monitor. Empty unless frames are being read.
    std::optional<bool> is_blank() const {
        return encoder_pipeline_ ? encoder_pipeline_->is_blank() : std::nullopt;
    }
    // Returns a PTS that is later than every picture so far and earlier than every future picture.
    uint64_t stop_encoding();
    void request_idr();
    void request_repair();
    void set_bitrate(uint32_t kbps);
    // Pictures are stamped a whole number of frame periods after this time, plus their lead.
    GstClockTime base_time() const { return base_time_; }
    // Null until the first play().
    Sender* sender() const { return sender_.get(); }

private:
    AudioFeed::Setup audio_setup(const wfd::AudioFormat& format);
    Result<> start_encoder();
    void on_encoder_error(const Error& error);
    bool fall_back(std::string_view reason);
    const Encoder& encoder() const { return setup_.media.encoders.usable[encoder_index_]; }

    Setup setup_;
    const GstClockTime base_time_;
    StreamTiming timing_;
    bool muted_ = false;
    EncoderParameters parameters_;
    size_t encoder_index_ = 0;
    std::string skipped_;
    std::string reported_encoder_;
    uint64_t encoder_generation_ =
        0;  // numbers the encoders, so that we can ignore an old one's errors
    bool restarted_ = false;
    GstClockTime resume_at_ = 0;

    std::optional<CursorPort> cursor_;
    std::optional<SliceQueue> queue_;
    std::unique_ptr<Sender> sender_;
    std::unique_ptr<EncoderPipeline> encoder_pipeline_;
};

}  // namespace castport::driver
