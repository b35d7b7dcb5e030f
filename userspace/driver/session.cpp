// SPDX-License-Identifier: MIT
#include "userspace/driver/session.h"

#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "userspace/driver/bandwidth.h"
#include "wfd/edid.h"
#include "wfd/transcript.h"

namespace castport::driver {
namespace {

// Compositors turn a monitor off for a moment as they change its mode or hand over to another.
constexpr std::chrono::seconds kStandbyDelay{1};
constexpr std::chrono::milliseconds kWatchPeriod{125};

// Some sinks give their EDID, or use less delay, only for a source that names itself as Windows
// does. As in a browser's User-Agent, the true name follows.
std::string server_header(bool windows_token) {
    std::string ours = "Castport/" CASTPORT_VERSION;
    if (!windows_token)
        return ours;
    g_autofree char* connection_id = g_uuid_string_random();
    return fmt::format("MSMiracastSource/10.00.10011.0000 guid/{} {}", connection_id, ours);
}

tl::unexpected<Failure> critical(Error error) {
    return tl::unexpected(Failure{.error = std::move(error)});
}

Failure failure_of(const wfd::Ended& ended) {
    using enum wfd::EndCause;
    switch (ended.cause) {
    case PeerTeardown:
        return {CASTPORT_STATUS_SINK_DISCONNECT_REQUEST, {ended.message}};
    case PeerFailure:
        return {.error = {ended.message + "; try a smaller mode or a lower bit rate", EPROTO}};
    case KeepAliveMissing:
        return {CASTPORT_STATUS_MISSING_KEEPALIVE,
                {ended.message + "; check that it is on and in range", ETIMEDOUT}};
    case ConnectionLost:
        return {.error = {ended.message + "; check that it is on and in range", ECONNRESET}};
    case NotWifiDisplay:
        return {.error = {ended.message + "; connect a Miracast sink", EPROTO}};
    default:
        return {.error = {ended.message, ended.cause == Timeout ? ETIMEDOUT : EPROTO}};
    }
}

}  // namespace

Session::Session(HostPort& host, Settings settings, MediaChoice media)
    : host_(host), settings_(std::move(settings)), media_(std::move(media)) {}

tl::expected<castport_session_info, Failure> Session::start(int rtsp_socket,
                                                            uint64_t link_bit_rate) {
    link_bit_rate_ = link_bit_rate;
    const auto local = Endpoint::local(rtsp_socket);
    const auto peer = Endpoint::peer(rtsp_socket);
    if (!local)
        return critical(local.error());
    if (!peer)
        return critical({"the peer hung up without speaking Wi-Fi Display", ECONNRESET});
    auto sockets = bind_rtp_pair(local->with_port(0));
    if (!sockets)
        return critical(sockets.error());

    const auto transcribe = [this, start = Conversation::now()](wfd::Direction direction,
                                                                std::string_view message) {
        const auto time = std::chrono::duration_cast<wfd::Duration>(Conversation::now() - start);
        host_.transcribe(wfd::transcript_entry(time, direction, message));
    };
    conversation_.emplace(
        rtsp_socket,
        wfd::SourceConfig{
            .local_address = local->host(),
            .server_ports = {sockets->rtp_port, static_cast<uint16_t>(sockets->rtp_port + 1)},
            .session_id = std::random_device()(),
            .timers = settings_.timers,
            .tap = transcribe,
            .asks_for_inputs = settings_.input,
            .server = server_header(settings_.windows_token)});
    stream_.emplace(Stream::Setup{
        .port = host_,
        .mailbox = mailbox_,
        .media = media_,
        .sockets = std::move(*sockets),
        .sink = *peer,
        .on_failure = [this](const Error& error) { end({.error = error}); },
        .on_silenced =
            [this](const Error& error) {
                why_silent_ = error.message;
                tell_audio();
            },
        .on_encoder =
            [this](const std::string& news) {
                host_.report_stream({.fields = CASTPORT_REPORT_ENCODER, .encoder = news.c_str()});
            }});

    while (!plan_) {
        auto event = conversation_->next(-1).value();
        if (const auto* ended = std::get_if<wfd::Ended>(&event))
            return tl::unexpected(failure_of(*ended));
        if (auto* reply = std::get_if<Rtsp::Capabilities>(&event)) {
            if (auto adopted = adopt(std::move(reply->sink)); !adopted)
                return tl::unexpected(adopted.error());
        }
    }
    if (settings_.input)
        open_back_channel(*local, *peer);
    const castport_session_info info{
        .flags =
            (sink_.has_monitor ? CASTPORT_SESSION_MONITOR_CONNECTED : 0) |
            (plan_->reduced_for_bandwidth() ? CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH : 0)};
    thread_ = std::thread([this] { run(); });
    return info;
}

void Session::stop() {
    if (thread_.joinable()) {
        mailbox_.post([this] { stopping_ = true; });
        thread_.join();
    }
    back_channel_.reset();
    stream_.reset();
    if (conversation_)
        say_goodbye();
    conversation_.reset();
}

void Session::say_goodbye() {
    rtsp().teardown(Conversation::now());
    while (conversation_->next(-1))
        ;
}

void Session::open_back_channel(const Endpoint& local, const Endpoint& peer) {
    auto channel = BackChannel::open(host_, local, peer, sink_.inputs);
    if (!channel)
        return host_.set_detail("input", "off: " + channel.error().message);
    back_channel_ = std::move(*channel);
    rtsp().accept_inputs(back_channel_->accepted());
}

wfd::SourceLimits Session::limits() const {
    wfd::SourceLimits limits = media_.limits();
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

// One sink gives its limit in kbit/s, where bit/s is meant.
void Session::check_bitrate_limit(wfd::SinkCapabilities& sink) {
    auto& limit_kbps = sink.extensions.max_video_kbps;
    const auto formats = wfd::negotiate_video(sink, limits());
    if (!limit_kbps || !formats || std::ranges::any_of(*formats, [&](const auto& format) {
            return least_video_kbps(format.mode) <= *limit_kbps;
        }))
        return;
    host_.set_detail(
        "bitrate-limit",
        fmt::format("ignored, since the sink's {} kbit/s is too low for any of its modes",
                    *limit_kbps));
    limit_kbps.reset();
}

tl::expected<void, Failure> Session::adopt(wfd::SinkCapabilities sink) {
    const std::array names{sink.friendly_name, sink.manufacturer + " " + sink.model,
                           wfd::edid_name(sink.edid.bytes), host_.setting("sink").value_or("")};
    auto settings = Settings::read([&](const char* name) { return host_.setting(name); }, names);
    if (!settings)
        return critical(settings.error());
    settings_ = std::move(*settings);
    settings_.mux.frame_marker &= sink.extensions.marks_frames();
    rtsp().set_keep_alive(settings_.timers.keep_alive);
    rtsp().set_low_latency(settings_.low_latency);

    check_bitrate_limit(sink);
    wfd::SourceLimits source = limits();
    if (const auto limit_kbps = sink.extensions.max_video_kbps)
        source.preferred_pixels_per_second =
            std::min(source.preferred_pixels_per_second, *limit_kbps * kMaxPixelsPerBit * 1000);
    auto plan =
        Plan::make(host_, sink, {source, settings_.mode, settings_.force_mode, link_bit_rate_});
    if (!plan)
        return tl::unexpected(plan.error());
    sink_ = std::move(sink);
    plan_ = std::move(*plan);
    wanted_ = plan_->best()->video.mode;
    const std::string sink_name = plan_->sink_name();
    host_.report_stream({.fields = CASTPORT_REPORT_SINK_NAME, .sink_name = sink_name.c_str()});
    if (!sink_.has_monitor)
        host_.set_detail("monitor", "none is plugged into the sink");
    return {};
}

void Session::run() {
    while (!stopping_) {
        try {
            if (over_) {
                wait_readable(mailbox_.fd(), std::chrono::hours(1));
            } else {
                reconcile();
                if (auto event = conversation_->next(
                        mailbox_.fd(),
                        std::min(watch_link_at_, standby_at_.value_or(watch_link_at_))))
                    std::visit([this](auto& which) { on(which); }, *event);
            }
            mailbox_.run_posted();
        } catch (const std::exception& exception) {
            end({.error = {exception.what()}});
        }
    }
}

// Takes the next step from where the session is towards where it should be.
void Session::reconcile() {
    if (wanted_ && !proposing_) {
        const auto format = plan_->find(*std::exchange(wanted_, std::nullopt));
        if (format && format != format_)
            propose(*format);
        else if (format && plugged_in_)
            announce_target();
    }
    if (playback_ == Playback::Playing && !proposing_ && !over_) {
        if (!stream_->encodes()) {
            check(stream_->encode(format_->video, video_kbps(), sink_.requests_idr));
            idrs_.restart(sink_.requests_idr, Conversation::now());
        }
        if (sink_.has_monitor && !plugged_in_ && !over_)
            plug_in();
    }
    // A sink without standby is shown black, which is what the port gives for a monitor that is
    // off.
    if (standby_at_ && Conversation::now() >= *standby_at_) {
        standby_at_.reset();
        if (sink_.supports_standby)
            rtsp().standby(Conversation::now());
    }
    if (const wfd::Time now = Conversation::now(); now >= watch_link_at_) {
        watch_link_at_ = now + kWatchPeriod;
        watch_link(now);
    }
}

// No picture in the old format may follow the time that M4 names for the change.
void Session::propose(const wfd::Format& format) {
    // The event that says so is still to come.
    if (rtsp().state() == Rtsp::State::Ended)
        return;
    const uint64_t change_at = stream_->stop_encoding();
    proposing_ = true;
    if (auto sent = rtsp().select_format(format, Conversation::now(), {change_at, change_at});
        !sent)
        end({.error = {sent.error().message, EPROTO}});
}

void Session::plug_in() {
    plugged_in_ = true;
    host_.set_detail("edid", plan_->edid_origin());
    host_.report_event(CASTPORT_EVENT_MONITOR_ARRIVE);
    check(host_.arrive(plan_->monitor(format_->video.mode)));
    tell_figures();
}

void Session::announce_target() {
    if (!std::exchange(modes_changed_, false)) {
        check(host_.set_target(to_port_mode(format_->video.mode)));
        return;
    }
    Monitor monitor = plan_->monitor(format_->video.mode);
    monitor.flags |= CASTPORT_ARRIVE_UPDATE;
    check(host_.arrive(monitor));
}

// The host ends the session after this.
void Session::unplug() {
    if (!std::exchange(plugged_in_, false))
        return;
    over_ = true;
    stream_->stop_encoding();
    host_.report_event(CASTPORT_EVENT_MONITOR_DEPART);
    (void)host_.depart();
}

void Session::on(Rtsp::Capabilities& event) {
    if (plugged_in_)
        return;
    // The sink has reported a monitor, whatever it says of it here.
    event.sink.has_monitor = true;
    if (auto adopted = adopt(std::move(event.sink)); !adopted)
        end(adopted.error());
}

void Session::on(const Rtsp::FormatAccepted& event) {
    proposing_ = false;
    format_ = event.format;
    if (back_channel_)
        back_channel_->set_mode(format_->video.mode);
    host_.report_stream(
        {.fields = CASTPORT_REPORT_MODE, .mode = to_port_mode(format_->video.mode)});
    host_.set_detail("format", format_->video.to_string());
    tell_audio();
    if (plugged_in_)
        announce_target();
}

void Session::on(const Rtsp::FormatRefused& event) {
    proposing_ = false;
    plan_->remove(event.format.video.mode);
    if (const auto next = plan_->best(); next && !plugged_in_ && !settings_.mode) {
        wanted_ = next->video.mode;
        return;
    }
    // First, since the first report gives the session's cause.
    end({CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE,
         {event.message + (plugged_in_ || settings_.mode ? "; choose another mode"
                                                         : ", and every other mode before it"),
          EPROTO}});
    unplug();
}

void Session::on(const Rtsp::Playing& event) {
    playback_ = Playback::Playing;
    check(stream_->play(event.client_ports, *format_, settings_.mux));
    host_.report_stream(
        {.fields = CASTPORT_REPORT_PLAYBACK, .playback = CASTPORT_PLAYBACK_PLAYING});
}

void Session::on(const Rtsp::Paused& /*event*/) {
    playback_ = Playback::Paused;
    stream_->pause();
    host_.report_stream({.fields = CASTPORT_REPORT_PLAYBACK, .playback = CASTPORT_PLAYBACK_PAUSED});
}

void Session::on(const Rtsp::Standby& /*event*/) {
    playback_ = Playback::Standby;
    stream_->pause();
    host_.report_stream(
        {.fields = CASTPORT_REPORT_PLAYBACK, .playback = CASTPORT_PLAYBACK_STANDBY});
}

void Session::on(const Rtsp::IdrRequested& /*event*/) {
    stream_->request_idr();
    idrs_.asked(Conversation::now());
    host_.report_event(CASTPORT_EVENT_IFRAME_REQUEST);
}

void Session::on(const Rtsp::ConnectorChanged& event) {
    if (!event.type) {
        sink_.has_monitor = false;
        unplug();
    } else if (!sink_.has_monitor) {
        sink_.connector = event.type;
        rtsp().query_capabilities(Conversation::now());
    }
}

void Session::on(const Rtsp::Declined& event) {
    if (event.step == wfd::Step::Capabilities) {
        // What it said before the monitor came will have to do.
        Rtsp::Capabilities known{sink_};
        on(known);
    } else if (event.step == wfd::Step::Play) {
        end({.error = {fmt::format("the sink refused to wake up, with status {}; connect again",
                                   event.status),
                       EPROTO}});
    }
}

void Session::on(const wfd::Ended& event) {
    end(failure_of(event));
}

void Session::set_power(bool on) {
    mailbox_.post([this, on] { on_power(on); });
}

void Session::request_mode(const wfd::Mode& mode) {
    // The compositor may have chosen from a list that we have since narrowed.
    mailbox_.post([this, mode] {
        if (plan_->find(mode)) {
            wanted_ = mode;
            mode_before_narrowing_.reset();
        }
    });
}

void Session::on_power(bool on) {
    if (!on) {
        standby_at_ = Conversation::now() + kStandbyDelay;
        return;
    }
    // A sink that the user paused stays paused.
    if (!std::exchange(standby_at_, std::nullopt) && playback_ != Playback::Paused) {
        rtsp().play(Conversation::now());
        stream_->request_idr();
    }
}

void Session::tell_audio() {
    const std::string& why = why_silent_.empty() ? media_.audio.why_silent() : why_silent_;
    host_.set_detail("audio", !format_->audio ? "none"
                                              : format_->audio->to_string() +
                                                    (why.empty() ? "" : ", silent: " + why));
}

// A port that is stopping or gone is no news to the host.
void Session::check(const Result<>& result) {
    if (result)
        return;
    if (result.error().code == ESHUTDOWN || result.error().code == ENODEV)
        over_ = true;
    else
        end({.error = result.error()});
}

void Session::end(const Failure& failure) {
    if (!std::exchange(over_, true))
        host_.report_failure(failure);
}

}  // namespace castport::driver
