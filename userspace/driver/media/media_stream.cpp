// SPDX-License-Identifier: MIT
#include "userspace/driver/media/media_stream.h"

#include <drm_fourcc.h>

#include <algorithm>

#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

// Once a restarted encoder has made this many pictures, its next failure no longer counts as the
// second in a row.
constexpr uint64_t kPicturesUntilStable = 60;
// The frame period of the slowest mode. A picture's timestamp can differ from its capture time by
// up to one period.
constexpr GstClockTime kMaxFramePeriod = GST_SECOND / 24;

// The encoder's own IDR interval is only a fallback. IdrSchedule requests the IDR pictures that the
// sink is known to need.
uint32_t seconds_between_idrs(std::optional<bool> sink_requests_idr) {
    return sink_requests_idr.value_or(false) ? 60 : 10;
}

}  // namespace

MediaStream::MediaStream(Setup setup)
    : setup_(std::move(setup)), base_time_(clock_time()), skipped_(setup_.media.encoders.skipped) {}

Result<> MediaStream::declare_reader() {
    ReaderAbilities abilities = encoder().reader;
    // A sink that can draw any cursor keeps that plane away from the converter.
    if (cursor_ && cursor_->takes_any_size())
        abilities.formats.push_back({CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888});
    return setup_.port.set_reader(abilities);
}

Result<> MediaStream::use_hardware_cursor(const wfd::cursor::Capability& capability) {
    if (cursor_)
        return {};
    auto socket = Endpoint::local(setup_.sockets.rtp.get()).and_then([](const Endpoint& local) {
        return bind_udp(local.with_port(0));
    });
    if (!socket)
        return fail(socket.error());
    if (auto bound = InterfaceBinding::of(setup_.sockets.rtp.get()).apply(socket->get()); !bound)
        return bound;
    cursor_.emplace(setup_.port, capability, std::move(*socket), setup_.sink);
    return {};
}

void MediaStream::repair_cursor() {
    if (cursor_)
        cursor_->repair();
}

void MediaStream::set_timing(const StreamTiming& timing) {
    kPipelineLog.debug("the PTS leads by {} ms for pictures, and by {} ms for sound",
                       timing.video_lead / std::chrono::milliseconds(1),
                       timing.audio_lead / std::chrono::milliseconds(1));
    // With a shorter lead, the next picture must wait, or its PTS would be before the last one.
    if (resume_at_ != 0 && timing.video_lead < timing_.video_lead)
        resume_at_ += (timing_.video_lead - timing.video_lead).count();
    timing_ = timing;
    if (AudioFeed* audio = sender_ ? sender_->audio() : nullptr)
        audio->set_lead(timing.audio_lead);
}

void MediaStream::set_muted(bool muted) {
    muted_ = muted;
    if (AudioFeed* audio = sender_ ? sender_->audio() : nullptr)
        audio->set_muted(muted);
}

Result<> MediaStream::play(wfd::rtsp::PortPair sink_ports, const wfd::Format& format,
                           const MuxOptions& mux) {
    if (sender_) {
        sender_->set_paused(false);
        return {};
    }
    const auto info = setup_.port.info();
    if (!info)
        return fail(info.error());
    queue_.emplace(setup_.port, info->chunk_queue_depth,
                   [this] { setup_.mailbox.post([this] { request_idr(); }); });
    auto sender = Sender::start(
        setup_.port, *queue_,
        {.sockets = setup_.sockets,
         .sink = setup_.sink,
         .sink_ports = sink_ports,
         .video = format.video,
         .audio = format.audio ? std::optional(audio_setup(*format.audio)) : std::nullopt,
         .mux = mux,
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

AudioFeed::Setup MediaStream::audio_setup(const wfd::AudioFormat& format) {
    return {.source = setup_.media.audio.source(),
            .encoder = setup_.media.audio.encoder(format),
            .on_source_error =
                [this](const Error& error) {
                    kAudioLog.debug("the source failed, so silence follows: {}", error.message);
                    setup_.mailbox.post([this, error] { setup_.on_silenced(error); });
                },
            .lead = timing_.audio_lead,
            .muted = muted_};
}

void MediaStream::pause() {
    stop_encoding();
    if (sender_)
        sender_->set_paused(true);
}

Result<> MediaStream::encode(const wfd::VideoFormat& format, uint32_t kbps,
                             std::optional<bool> sink_requests_idr) {
    parameters_ = {format, kbps, format.mode.refresh_hz * seconds_between_idrs(sink_requests_idr)};
    set_bitrate(kbps);
    return start_encoder();
}

Result<> MediaStream::start_encoder() {
    stop_encoding();
    if (const GstClockTime now = clock_time(); now < resume_at_)
        std::this_thread::sleep_for(std::chrono::nanoseconds(resume_at_ - now));
    if (std::ranges::count(encoder().profiles, parameters_.format.profile) == 0 &&
        fall_back("it lacks the TV's profile"))
        return start_encoder();
    kEncoderLog.debug("starting {} for {} at {} kbit/s", encoder().name,
                      parameters_.format.to_string(), parameters_.kbps);
    if (cursor_)
        cursor_->restart(parameters_.format.mode);
    Port& frames = cursor_ ? *cursor_ : setup_.port;
    auto pipeline =
        EncoderPipeline::start(frames, *queue_, encoder(), parameters_, base_time_, timing_,
                               [this, generation = ++encoder_generation_](const Error& error) {
                                   setup_.mailbox.post([this, generation, error] {
                                       if (generation == encoder_generation_ && encoder_pipeline_)
                                           on_encoder_error(error);
                                   });
                               });
    if (!pipeline)
        return fall_back(pipeline.error().message) ? start_encoder() : fail(pipeline.error());
    encoder_pipeline_ = std::move(*pipeline);
    const std::string status =
        skipped_.empty() ? encoder().name : encoder().name + " (" + skipped_ + ")";
    if (std::exchange(reported_encoder_, status) != status)
        setup_.on_encoder(status);
    return {};
}

// Switches to the next encoder for the rest of the session. Returns false if there is none.
bool MediaStream::fall_back(std::string_view reason) {
    if (encoder_index_ + 1 == setup_.media.encoders.usable.size())
        return false;
    kEncoderLog.debug("giving up {}: {}", encoder().name, reason);
    add_reason(skipped_, encoder().name, reason);
    ++encoder_index_;
    restarted_ = false;
    if (const Result<> declared = declare_reader(); !declared)
        kEncoderLog.debug("{}", declared.error().message);
    return true;
}

uint64_t MediaStream::stop_encoding() {
    if (encoder_pipeline_) {
        encoder_pipeline_.reset();
        resume_at_ = clock_time() + 2 * kMaxFramePeriod;
    }
    const GstClockTime between =
        std::max(resume_at_, base_time_ + kMaxFramePeriod) - kMaxFramePeriod;
    const GstClockTime pts = between - base_time_ + timing_.video_lead.count();
    return gst_util_uint64_scale(pts, 90000, GST_SECOND) & ((uint64_t{1} << 33) - 1);
}

void MediaStream::on_encoder_error(const Error& error) {
    kEncoderLog.debug("{} failed after {} pictures: {}", encoder().name,
                      encoder_pipeline_->pictures(), error.message);
    if (std::exchange(restarted_, true) && encoder_pipeline_->pictures() < kPicturesUntilStable &&
        !fall_back("it failed twice in a row, with \"" + error.message + "\"")) {
        stop_encoding();
        setup_.on_failure(
            {"the encoder failed twice in a row (" + error.message + "); try another --encoder",
             error.code});
    } else if (auto restarted = start_encoder(); !restarted) {
        setup_.on_failure(restarted.error());
    }
}

void MediaStream::request_idr() {
    if (encoder_pipeline_)
        encoder_pipeline_->request_idr();
}

void MediaStream::request_repair() {
    if (encoder_pipeline_)
        encoder_pipeline_->request_repair();
}

void MediaStream::set_bitrate(uint32_t kbps) {
    if (std::exchange(parameters_.kbps, kbps) != kbps)
        kRateLog.debug("the video rate is now {} kbit/s", kbps);
    if (sender_)
        sender_->set_bitrate(kbps);
    if (encoder_pipeline_)
        encoder_pipeline_->set_bitrate(kbps);
}

}  // namespace castport::driver
