// SPDX-License-Identifier: MIT
#include "userspace/driver/cast_session.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <random>

#include "userspace/driver/bandwidth.h"
#include "userspace/driver/end_status.h"
#include "userspace/driver/logs.h"
#include "userspace/driver/session_sockets.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/base/wait.h"
#include "wfd/edid.h"
#include "wfd/transcript.h"

namespace castport::driver {
namespace {

// Standby is delayed, because compositors briefly turn a monitor off during a modeset or a switch
// to another compositor.
constexpr std::chrono::seconds kStandbyDelay{1};
constexpr std::chrono::milliseconds kMeasurePeriod{125};

// Some sinks send their EDID or use a low-latency mode only if the source identifies itself as
// Windows. As in a browser's User-Agent header, our real name follows.
std::string server_header(bool windows_token) {
    std::string ours = "Castport/" CASTPORT_VERSION;
    if (!windows_token)
        return ours;
    g_autofree char* connection_id = g_uuid_string_random();
    return fmt::format("MSMiracastSource/10.00.10011.0000 guid/{} {}", connection_id, ours);
}

// Logs a message on one line, without any secrets. The sink decides how long a message is.
void log_rtsp(wfd::Direction direction, std::string_view message) {
    constexpr size_t kMaxLoggedBytes = 4096;
    const std::string text = wfd::redact(message.substr(0, kMaxLoggedBytes));
    kRtspLog.debug("{} {}", direction == wfd::Direction::Sent ? "sent" : "received",
                   fmt::join(split(text, "\n"), " | "));
}

Error error_of_end(const wfd::Ended& ended) {
    using enum wfd::EndCause;
    switch (ended.cause) {
    case PeerTeardown:
        return {ended.message, kSinkDisconnected};
    case PeerFailure:
        return {ended.message + "; try a smaller mode or a lower bit rate", EPROTO};
    case KeepAliveMissing:
        return {ended.message + "; check that it is on and in range", kKeepAliveMissing};
    case ConnectionLost:
        return {ended.message + "; check that it is on and in range", ECONNRESET};
    case NotWifiDisplay:
        return {ended.message + "; connect a Miracast TV", EPROTO};
    default:
        return {ended.message, ended.cause == Timeout ? ETIMEDOUT : EPROTO};
    }
}

}  // namespace

CastSession::CastSession(HostPort& host, Settings settings, MediaChoice media)
    : host_(host), settings_(std::move(settings)), media_(std::move(media)) {}

Result<castport_session_info> CastSession::start(int rtsp_socket, uint64_t link_bit_rate) {
    link_bit_rate_ = link_bit_rate;
    const auto local = Endpoint::local(rtsp_socket);
    const auto peer = Endpoint::peer(rtsp_socket);
    if (!local)
        return fail(local.error());
    if (!peer)
        return fail("the peer hung up without speaking Wi-Fi Display", ECONNRESET);
    kDriverLog.debug("starting a session from {} to {}", local->to_string(), peer->to_string());
    auto sockets = open_rtp_sockets(host_, rtsp_socket, settings_.rtp_port);
    if (!sockets)
        return fail(sockets.error());

    const auto transcribe = [this, start = RtspConnection::now()](wfd::Direction direction,
                                                                  std::string_view message) {
        const auto time = std::chrono::duration_cast<wfd::Duration>(RtspConnection::now() - start);
        log_rtsp(direction, message);
        host_.transcribe(wfd::transcript_entry(time, direction, message));
    };
    connection_.emplace(
        rtsp_socket,
        wfd::SourceConfig{
            .local_address = local->host(),
            .server_ports = {sockets->rtp_port, static_cast<uint16_t>(sockets->rtp_port + 1)},
            .session_id = std::random_device()(),
            .timers = settings_.timers,
            .tap = transcribe,
            .asks_for_inputs = settings_.input,
            .server = server_header(settings_.windows_token)});
    stream_.emplace(MediaStream::Setup{
        .port = host_,
        .mailbox = mailbox_,
        .media = media_,
        .sockets = std::move(*sockets),
        .sink = *peer,
        .on_failure = [this](const Error& error) { end(error); },
        .on_silenced =
            [this](const Error& error) {
                silence_reason_ = error.message;
                report_audio();
            },
        .on_encoder =
            [this](const std::string& status) {
                host_.report_stream({.fields = CASTPORT_REPORT_ENCODER, .encoder = status.c_str()});
            }});
    host_.report_stream(
        {.fields = CASTPORT_REPORT_FRAME_GRID, .frame_grid_ns = stream_->base_time()});

    while (!plan_) {
        auto event = connection_->next(-1).value();
        if (const auto* ended = std::get_if<wfd::Ended>(&event))
            return fail(error_of_end(*ended));
        if (auto* reply = std::get_if<Rtsp::Capabilities>(&event)) {
            if (auto applied = apply_capabilities(std::move(reply->sink)); !applied)
                return fail(applied.error());
        }
    }
    if (settings_.input)
        open_back_channel(rtsp_socket, *peer);
    const castport_session_info info{
        .flags =
            (sink_.has_monitor ? CASTPORT_SESSION_MONITOR_CONNECTED : 0) |
            (plan_->reduced_for_bandwidth() ? CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH : 0)};
    thread_ = std::thread([this] { run(); });
    return info;
}

void CastSession::stop() {
    if (thread_.joinable()) {
        mailbox_.post([this] { stopping_ = true; });
        thread_.join();
    }
    back_channel_.reset();
    stream_.reset();
    if (connection_)
        tear_down_rtsp();
    connection_.reset();
}

void CastSession::tear_down_rtsp() {
    rtsp().teardown(RtspConnection::now());
    while (connection_->next(-1))
        ;
}

void CastSession::open_back_channel(int rtsp_socket, const Endpoint& peer) {
    auto channel = BackChannel::open(host_, rtsp_socket, settings_.input_port, peer, sink_.inputs);
    if (!channel)
        return host_.set_detail("input", "off: " + channel.error().message);
    back_channel_ = std::move(*channel);
    rtsp().accept_inputs(back_channel_->accepted());
}

wfd::SourceLimits CastSession::limits() const {
    wfd::SourceLimits limits = media_.limits(settings_.audio_channels);
    limits.max_slices = std::min(limits.max_slices, settings_.max_slices);
    limits.preferred_pixels_per_second =
        std::min(limits.preferred_pixels_per_second,
                 std::max(settings_.bitrate_kbps, kDefaultVideoKbps) * kMaxPixelsPerBit * 1000);
    limits.latest_release = settings_.release_2 ? wfd::Release::R2 : wfd::Release::R1;
    limits.obeys_max_size = settings_.obey_max_size;
    std::stable_partition(limits.audio.begin(), limits.audio.end(),
                          [&](const auto& audio) { return audio.codec == settings_.audio_codec; });
    // The audio format is fixed for the session.
    if (format_ && format_->audio)
        limits.audio = {*format_->audio};
    return limits;
}

// One known sink states its limit in kbit/s although the parameter is in bit/s. So we ignore a
// limit that is too low for every mode.
void CastSession::check_bitrate_limit(wfd::SinkCapabilities& sink) {
    auto& limit_kbps = sink.extensions.max_video_kbps;
    const auto formats = wfd::negotiate_video(sink, limits());
    if (!limit_kbps || !formats || std::ranges::any_of(*formats, [&](const auto& format) {
            return min_video_kbps(format.mode) <= *limit_kbps;
        }))
        return;
    host_.set_detail(
        "bitrate-limit",
        fmt::format("ignored, since the TV's {} kbit/s is too low for any of its modes",
                    *limit_kbps));
    kRateLog.debug("ignoring the sink's limit of {} kbit/s", *limit_kbps);
    limit_kbps.reset();
}

Result<> CastSession::apply_capabilities(wfd::SinkCapabilities sink) {
    const std::array names{sink.friendly_name, sink.manufacturer + " " + sink.model,
                           wfd::edid_name(sink.edid.bytes), host_.setting("sink").value_or("")};
    auto settings = Settings::read([&](const char* name) { return host_.setting(name); }, names);
    if (!settings)
        return fail(settings.error());
    settings_ = std::move(*settings);
    settings_.mux.frame_marker &= sink.extensions.marks_frames();
    rtsp().set_keep_alive(settings_.timers.keep_alive);
    rtsp().set_latency_mode(settings_.sink_latency, RtspConnection::now());
    stream_->set_muted(settings_.mute);

    if (settings_.hardware_cursor && sink.extensions.cursor) {
        const auto used = stream_->use_hardware_cursor(*sink.extensions.cursor);
        host_.set_detail("cursor", used ? "drawn by the TV" : "off: " + used.error().message);
    }
    check_bitrate_limit(sink);
    wfd::SourceLimits source = limits();
    if (const auto limit_kbps = sink.extensions.max_video_kbps)
        source.preferred_pixels_per_second =
            std::min(source.preferred_pixels_per_second, *limit_kbps * kMaxPixelsPerBit * 1000);
    auto plan = FormatPlan::make(host_, sink,
                                 {source, settings_.mode, settings_.force_mode, link_bit_rate_,
                                  host_.film().value_or(castport_film{}).rate_mhz});
    if (!plan)
        return fail(plan.error());
    sink_ = std::move(sink);
    plan_ = std::move(*plan);
    settings_.mode = plan_->users_mode();
    wanted_mode_ = plan_->best()->video.mode;
    const std::string sink_name = plan_->sink_name();
    host_.report_stream({.fields = CASTPORT_REPORT_SINK_NAME, .sink_name = sink_name.c_str()});
    if (!sink_.has_monitor)
        host_.set_detail("monitor", "none is plugged into the TV");
    return {};
}

void CastSession::run() {
    while (!stopping_) {
        try {
            if (ended_) {
                wait_for({mailbox_.fd()});
            } else {
                reconcile();
                if (auto event = connection_->next(
                        mailbox_.fd(),
                        std::min(measure_link_at_, standby_at_.value_or(measure_link_at_))))
                    std::visit([this](auto& which) { on(which); }, *event);
            }
            mailbox_.run_posted();
        } catch (const std::exception& exception) {
            end({exception.what()});
        }
    }
}

// Does whatever is due: proposes a wanted mode, starts the encoder, plugs in the monitor, enters
// standby and measures the link.
void CastSession::reconcile() {
    if (wanted_mode_ && !proposing_) {
        const auto format = plan_->find(*std::exchange(wanted_mode_, std::nullopt));
        if (format && format != format_)
            propose(*format);
        else if (format && plugged_in_)
            update_target();
    }
    if (playback_ == Playback::Playing && !proposing_ && !ended_) {
        if (!stream_->is_encoding()) {
            apply_timing();
            end_on_error(stream_->encode(format_->video, video_kbps(), sink_.requests_idr));
            idr_schedule_.restart(sink_.requests_idr, RtspConnection::now());
        }
        if (sink_.has_monitor && !plugged_in_ && !ended_)
            plug_in();
    }
    // A sink without standby keeps playing. It shows black, because the port delivers black frames
    // while the monitor is off.
    if (standby_at_ && RtspConnection::now() >= *standby_at_) {
        standby_at_.reset();
        if (sink_.supports_standby)
            rtsp().standby(RtspConnection::now());
    }
    if (const wfd::Time now = RtspConnection::now(); now >= measure_link_at_) {
        measure_link_at_ = now + kMeasurePeriod;
        measure_link(now);
    }
}

// Stops the encoder first, because no picture in the old format may follow the time that M4
// announces for the change.
void CastSession::propose(const wfd::Format& format) {
    // The Ended event is still queued, and its handler will end the session.
    if (rtsp().state() == Rtsp::State::Ended)
        return;
    const uint64_t change_at = stream_->stop_encoding();
    kModeLog.debug("proposing {}", format.video.to_string());
    proposing_ = true;
    if (auto sent = rtsp().select_format(format, RtspConnection::now(), {change_at, change_at});
        !sent)
        end({sent.error().message, EPROTO});
}

void CastSession::plug_in() {
    kDriverLog.debug("plugging in the monitor");
    plugged_in_ = true;
    host_.set_detail("edid", plan_->edid_origin());
    host_.report_event(CASTPORT_EVENT_MONITOR_ARRIVE);
    end_on_error(stream_->declare_reader().and_then(
        [&] { return host_.arrive(plan_->monitor(format_->video.mode)); }));
    report_statistics();
}

void CastSession::update_target() {
    if (!std::exchange(modes_changed_, false)) {
        end_on_error(host_.set_target(to_port_mode(format_->video.mode)));
        return;
    }
    Monitor monitor = plan_->monitor(format_->video.mode);
    monitor.flags |= CASTPORT_ARRIVE_UPDATE;
    end_on_error(host_.arrive(monitor));
}

// The host ends the session once the monitor has departed.
void CastSession::unplug() {
    if (!std::exchange(plugged_in_, false))
        return;
    ended_ = true;
    stream_->stop_encoding();
    kDriverLog.debug("unplugging the monitor");
    host_.report_event(CASTPORT_EVENT_MONITOR_DEPART);
    if (const auto departed = host_.depart(); !departed)
        kDriverLog.debug("{}", departed.error().message);
}

void CastSession::on(Rtsp::Capabilities& event) {
    if (plugged_in_)
        return;
    // We asked again because the sink announced a monitor. Trust that announcement, even if this
    // reply denies it.
    event.sink.has_monitor = true;
    if (auto applied = apply_capabilities(std::move(event.sink)); !applied)
        end(applied.error());
}

void CastSession::on(const Rtsp::FormatAccepted& event) {
    proposing_ = false;
    format_ = event.format;
    kModeLog.debug("the sink accepted {}", format_->video.to_string());
    if (back_channel_)
        back_channel_->set_mode(format_->video.mode);
    host_.report_stream(
        {.fields = CASTPORT_REPORT_MODE, .mode = to_port_mode(format_->video.mode)});
    host_.set_detail("format", format_->video.to_string());
    report_audio();
    if (plugged_in_)
        update_target();
}

void CastSession::on(const Rtsp::FormatRefused& event) {
    proposing_ = false;
    kModeLog.debug("{}", event.message);
    plan_->remove(event.format.video.mode);
    if (const auto next = plan_->best(); next && !plugged_in_ && !settings_.mode) {
        wanted_mode_ = next->video.mode;
        return;
    }
    // Report the refusal before unplugging, because the first report becomes the session's cause.
    end({event.message + (plugged_in_ || settings_.mode ? "; choose another mode"
                                                        : ", and every other mode before it"),
         kModeRefused});
    unplug();
}

void CastSession::on(const Rtsp::Playing& event) {
    kDriverLog.debug("playing to UDP port {}", event.client_ports.rtp);
    if (std::exchange(playback_, Playback::Playing) == Playback::NotYet)
        apply_timing();
    end_on_error(stream_->play(event.client_ports, *format_, settings_.mux));
    host_.report_stream(
        {.fields = CASTPORT_REPORT_PLAYBACK, .playback = CASTPORT_PLAYBACK_PLAYING});
}

void CastSession::on(const Rtsp::Paused& /*event*/) {
    kDriverLog.debug("paused");
    playback_ = Playback::Paused;
    stream_->pause();
    host_.report_stream({.fields = CASTPORT_REPORT_PLAYBACK, .playback = CASTPORT_PLAYBACK_PAUSED});
}

void CastSession::on(const Rtsp::Standby& /*event*/) {
    kDriverLog.debug("in standby");
    playback_ = Playback::Standby;
    stream_->pause();
    host_.report_stream(
        {.fields = CASTPORT_REPORT_PLAYBACK, .playback = CASTPORT_PLAYBACK_STANDBY});
}

void CastSession::on(const Rtsp::IdrRequested& /*event*/) {
    kIdrLog.debug("the sink requested an IDR picture");
    // Reported first, so that the trace never shows the picture before the request.
    host_.report_event(CASTPORT_EVENT_IFRAME_REQUEST);
    stream_->request_idr();
    stream_->repair_cursor();
    idr_schedule_.asked(RtspConnection::now());
}

void CastSession::on(const Rtsp::ConnectorChanged& event) {
    if (!event.type) {
        sink_.has_monitor = false;
        unplug();
    } else if (!sink_.has_monitor) {
        sink_.connector = event.type;
        rtsp().query_capabilities(RtspConnection::now());
    }
}

void CastSession::on(const Rtsp::Declined& event) {
    if (event.step == wfd::Step::Capabilities) {
        // The sink will not repeat its capabilities, so use those from before the monitor was
        // plugged in.
        Rtsp::Capabilities known{sink_};
        on(known);
    } else if (event.step == wfd::Step::Play) {
        end({fmt::format("the TV refused to wake up, with status {}; connect again", event.status),
             EPROTO});
    }
}

void CastSession::on(const wfd::Ended& event) {
    end(error_of_end(event));
}

void CastSession::set_power(bool on) {
    mailbox_.post([this, on] { on_power(on); });
}

void CastSession::request_mode(const wfd::Mode& mode) {
    // The compositor may have chosen a mode that we have withdrawn since.
    mailbox_.post([this, mode] {
        kModeLog.debug("the compositor chose {}", mode.to_string());
        if (plan_->find(mode)) {
            wanted_mode_ = mode;
            mode_before_reduction_.reset();
        }
    });
}

void CastSession::on_power(bool on) {
    kDriverLog.debug("the compositor turned the monitor {}", on ? "on" : "off");
    if (!on) {
        standby_at_ = RtspConnection::now() + kStandbyDelay;
        return;
    }
    // A sink that the user paused stays paused.
    if (!std::exchange(standby_at_, std::nullopt) && playback_ != Playback::Paused) {
        rtsp().play(RtspConnection::now());
        stream_->request_idr();
    }
}

void CastSession::report_audio() {
    const std::string& why =
        silence_reason_.empty() ? media_.audio.silence_reason() : silence_reason_;
    host_.set_detail("audio", !format_->audio ? "none"
                                              : format_->audio->to_string() +
                                                    (why.empty() ? "" : ", silent: " + why));
    const AudioSource* source = format_->audio && why.empty() ? media_.audio.source() : nullptr;
    host_.report_stream({.fields = CASTPORT_REPORT_SOUND_DEVICE,
                         .sound_device = source != nullptr ? source->playback_device() : ""});
}

// Ends the session on an error. If the port is stopping or gone, the host already knows, so nothing
// is reported.
void CastSession::end_on_error(const Result<>& result) {
    if (result)
        return;
    if (result.error().code == ESHUTDOWN || result.error().code == ENODEV)
        ended_ = true;
    else
        end(result.error());
}

void CastSession::end(const Error& error) {
    if (!std::exchange(ended_, true))
        host_.report_failure(error);
}

}  // namespace castport::driver
