// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/media/choice.h"
#include "userspace/driver/media/encoding.h"
#include "userspace/driver/media/sender.h"
#include "userspace/lib/base/mailbox.h"

namespace castport::driver {

// A session's media: one sender, and an encoder that comes and goes. For the session's thread only.
class Stream {
public:
    struct Setup {
        Port& port;
        Mailbox& mailbox;  // must not run what was posted once the stream is gone
        const MediaChoice& media;
        RtpSockets sockets;
        Endpoint sink;
        std::function<void(const Error&)> on_failure;
        std::function<void(const Error&)> on_silenced;  // the audio source has failed
        // Told which encoder is in use and why no better one is, whenever that changes.
        std::function<void(const std::string&)> on_encoder;
    };

    explicit Stream(Setup setup);

    // Starts or resumes the sound. The first call fixes the ports, the audio format and `wire`.
    Result<> play(wfd::rtsp::PortPair sink_ports, const wfd::Format& format, const MuxOptions& mux);
    void pause();

    // Starts the picture, with an IDR. `sink_requests_idr` is nothing where the sink has not said.
    Result<> encode(const wfd::VideoFormat& format, uint32_t kbps,
                    std::optional<bool> sink_requests_idr);
    bool encodes() const { return encoding_ != nullptr; }
    // Gives a PTS that lies after every picture so far and before any to come.
    uint64_t stop_encoding();
    void request_idr();
    void set_bitrate(uint32_t kbps);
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
    MuxOptions mux_;
    EncoderParameters parameters_;
    size_t encoder_index_ = 0;
    std::string passed_over_;
    std::string told_;
    uint64_t encodings_ = 0;  // tells the present encoder's errors from those of the last
    bool on_probation_ = false;
    GstClockTime resume_at_ = 0;

    std::optional<SliceQueue> queue_;
    std::unique_ptr<Sender> sender_;
    std::unique_ptr<Encoding> encoding_;
};

}  // namespace castport::driver
