// SPDX-License-Identifier: MIT
#include "userspace/driver/media/stream.h"

#include <algorithm>

namespace castport::driver {
namespace {

// After this many pictures, a restarted encoder's next failure is not the second in a row.
constexpr uint64_t kPicturesOfProbation = 60;
// A picture's timestamp lies up to a period from the time at which it is taken, at 24 Hz or more.
constexpr GstClockTime kMaxPeriod = GST_SECOND / 24;

// Only a last resort: the session asks for the IDR pictures that the sink is known to need.
uint32_t seconds_between_idrs(std::optional<bool> sink_requests_idr) {
    return sink_requests_idr.value_or(false) ? 60 : 10;
}

}  // namespace

Stream::Stream(Setup setup)
    : setup_(std::move(setup)),
      base_time_(clock_time()),
      passed_over_(setup_.media.encoders.passed_over) {}

Result<> Stream::play(wfd::rtsp::PortPair sink_ports, const wfd::Format& format,
                      const MuxOptions& mux) {
    if (sender_) {
        sender_->set_paused(false);
        return {};
    }
    mux_ = mux;
    const auto info = setup_.port.info();
    if (!info)
        return fail(info.error());
    queue_.emplace(setup_.port, info->chunk_queue_depth,
                   [this] { setup_.mailbox.post([this] { request_idr(); }); });
    // The picture waits with the sound.
    if (format.audio)
        mux_.pts_lead = std::max(mux_.pts_lead, setup_.media.audio.least_pts_lead(*format.audio));
    auto sender = Sender::start(
        setup_.port, *queue_,
        {.sockets = setup_.sockets,
         .sink = setup_.sink,
         .sink_ports = sink_ports,
         .video = format.video,
         .audio = format.audio ? std::optional(audio_setup(*format.audio)) : std::nullopt,
         .mux = mux_,
         .base_time = base_time_,
         .on_error = [this](const Error& error) {
             setup_.mailbox.post([this, error] {
                 setup_.on_failure({"the stream failed: " + error.message, error.code});
             });
         }});
    if (!sender)
        return fail(sender.error());
    sender_ = std::move(*sender);
    return {};
}

AudioFeed::Setup Stream::audio_setup(const wfd::AudioFormat& format) {
    return {.source = setup_.media.audio.source(),
            .coder = setup_.media.audio.coder(format),
            .on_source_error = [this](const Error& error) {
                setup_.mailbox.post([this, error] { setup_.on_silenced(error); });
            }};
}

void Stream::pause() {
    stop_encoding();
    if (sender_)
        sender_->set_paused(true);
}

Result<> Stream::encode(const wfd::VideoFormat& format, uint32_t kbps,
                        std::optional<bool> sink_requests_idr) {
    parameters_ = {format, kbps, format.mode.refresh_hz * seconds_between_idrs(sink_requests_idr)};
    set_bitrate(kbps);
    return start_encoder();
}

Result<> Stream::start_encoder() {
    stop_encoding();
    if (const GstClockTime now = clock_time(); now < resume_at_)
        std::this_thread::sleep_for(std::chrono::nanoseconds(resume_at_ - now));
    if (std::ranges::count(encoder().profiles, parameters_.format.profile) == 0 &&
        fall_back("it lacks the sink's profile"))
        return start_encoder();
    auto encoding = Encoding::start(setup_.port, *queue_, encoder(), parameters_, base_time_,
                                    [this, which = ++encodings_](const Error& error) {
                                        setup_.mailbox.post([this, which, error] {
                                            if (which == encodings_ && encoding_)
                                                on_encoder_error(error);
                                        });
                                    });
    if (!encoding)
        return fall_back(encoding.error().message) ? start_encoder() : fail(encoding.error());
    encoding_ = std::move(*encoding);
    const std::string news =
        passed_over_.empty() ? encoder().name : encoder().name + " (" + passed_over_ + ")";
    if (std::exchange(told_, news) != news)
        setup_.on_encoder(news);
    return {};
}

// Gives the present encoder up for the rest of the session, if there is another.
bool Stream::fall_back(std::string_view reason) {
    if (encoder_index_ + 1 == setup_.media.encoders.usable.size())
        return false;
    add_reason(passed_over_, encoder().name, reason);
    ++encoder_index_;
    on_probation_ = false;
    return true;
}

uint64_t Stream::stop_encoding() {
    if (encoding_) {
        encoding_.reset();
        resume_at_ = clock_time() + 2 * kMaxPeriod;
    }
    const GstClockTime between = std::max(resume_at_, base_time_ + kMaxPeriod) - kMaxPeriod;
    const GstClockTime pts = between - base_time_ + std::chrono::nanoseconds(mux_.pts_lead).count();
    return gst_util_uint64_scale(pts, 90000, GST_SECOND) & ((uint64_t{1} << 33) - 1);
}

void Stream::on_encoder_error(const Error& error) {
    if (std::exchange(on_probation_, true) && encoding_->pictures() < kPicturesOfProbation &&
        !fall_back("it failed twice in a row, with \"" + error.message + "\"")) {
        stop_encoding();
        setup_.on_failure(
            {"the encoder failed twice in a row (" + error.message + "); try another --encoder",
             error.code});
    } else if (auto restarted = start_encoder(); !restarted) {
        setup_.on_failure(restarted.error());
    }
}

void Stream::request_idr() {
    if (encoding_)
        encoding_->request_idr();
}

void Stream::set_bitrate(uint32_t kbps) {
    parameters_.kbps = kbps;
    if (sender_)
        sender_->set_bitrate(kbps);
    if (encoding_)
        encoding_->set_bitrate(kbps);
}

}  // namespace castport::driver
