// SPDX-License-Identifier: MIT
// The part of SourceSession that handles the caller's calls and the timers. source_messages.cpp
// handles the sink's messages.
#include "wfd/source_session.h"

#include <fmt/format.h>

#include <algorithm>

namespace castport::wfd {
namespace {

// TCP doubles the delay between retransmissions, so a message sent at the start of an 8 s outage
// arrives after nearly 13 s.
constexpr int kStreamingTimeoutFactor = 4;

double seconds(Duration duration) {
    return std::chrono::duration<double>(duration).count();
}

std::string_view method_of(Step step) {
    switch (step) {
    case Step::Setup:
        return "SETUP";
    case Step::Play:
        return "PLAY";
    case Step::Pause:
        return "PAUSE";
    default:
        return "TEARDOWN";
    }
}

}  // namespace

SourceTimers SourceTimers::scaled(unsigned factor) const {
    SourceTimers timers = *this;
    for (Duration* wait : {&timers.reply, &timers.step, &timers.play, &timers.session})
        *wait *= factor;
    return timers;
}

// The session id has 8 digits, because some sinks cannot store a longer id.
SourceSession::SourceSession(SourceConfig config)
    : config_(std::move(config)),
      session_id_(std::to_string(10'000'000 + config_.session_id % 90'000'000)),
      channel_(config_.tap, config_.server) {}

void SourceSession::start(Time now) {
    send_m1_at_ = now + config_.timers.first_message;
    advance(now);
}

void SourceSession::connection_closed() {
    if (state_ == State::TearingDown)
        end(EndCause::ClosedByUs, "the session was closed");
    else if (!channel_.last_received())
        end(EndCause::ConnectionLost, "the peer hung up without speaking Wi-Fi Display");
    else
        end(EndCause::ConnectionLost, "the TV closed the connection without a teardown");
}

std::optional<Time> SourceSession::deadline() const {
    if (state_ == State::Ended)
        return std::nullopt;
    std::optional<Time> first;
    const auto consider = [&](std::optional<Time> time) {
        if (time && (!first || *time < *first))
            first = time;
    };
    consider(send_m1_at_);
    consider(keep_alive_at_);
    if (const auto* request = channel_.pending())
        consider(request->sent + reply_limit(request->step));
    for (const auto& [step, wait] : awaited_)
        consider(wait.since + wait.limit);
    return first;
}

void SourceSession::advance(Time now) {
    if (const auto* request = channel_.pending();
        request && now >= request->sent + reply_limit(request->step))
        reply_overdue(*request, now);
    const auto overdue = std::find_if(awaited_.begin(), awaited_.end(), [&](const auto& entry) {
        return now >= entry.second.since + entry.second.limit;
    });
    if (overdue != awaited_.end())
        request_overdue(overdue->first, overdue->second.limit);
    if (state_ == State::Ended)
        return;

    if (send_m1_at_ && now >= *send_m1_at_) {
        send_m1_at_.reset();
        channel_.request(
            Step::SourceOptions,
            {.method = "OPTIONS", .uri = "*", .headers = {{"Require", std::string(kOptionTag)}}},
            now);
    }
    if (keep_alive_at_ && now >= *keep_alive_at_) {
        keep_alive_at_ = now + config_.timers.keep_alive;
        if (!channel_.has_request(Step::KeepAlive))
            send(Step::KeepAlive, "GET_PARAMETER", {}, now);
    }
}

Duration SourceSession::reply_limit(Step step) const {
    const bool outlasts_outages = has_played() && step != Step::Extension;
    return config_.timers.reply * (outlasts_outages ? kStreamingTimeoutFactor : 1);
}

void SourceSession::reply_overdue(const Channel::Request& request, Time now) {
    const Step step = request.step;
    const double limit = seconds(reply_limit(step));
    const auto last_received = channel_.last_received();
    if (state_ == State::TearingDown) {
        end(EndCause::ClosedByUs, "the session was closed; the TV did not confirm it");
    } else if (step == Step::Extension ||
               (step == Step::KeepAlive && last_received && *last_received > request.sent)) {
        // Extension requests are optional, and any message counts as a keep-alive reply.
        channel_.abandon_pending(now);
    } else if (step == Step::KeepAlive || (has_played() && last_received <= request.sent)) {
        end(EndCause::KeepAliveMissing,
            fmt::format("the TV stopped responding: no answer to {} within {:g} s",
                        step == Step::KeepAlive ? "a keep-alive" : to_string(step), limit),
            step);
    } else if (!last_received) {
        end(EndCause::Timeout,
            fmt::format("the peer does not speak Wi-Fi Display: no answer to {} within {:g} s",
                        to_string(step), limit),
            step);
    } else {
        end(EndCause::Timeout,
            fmt::format("the TV did not answer {} within {:g} s", to_string(step), limit), step);
    }
}

void SourceSession::request_overdue(Step step, Duration limit) {
    if (step == Step::Teardown) {
        end(EndCause::ClosedByUs, "the session was closed; the TV did not confirm it");
        return;
    }
    end(EndCause::Timeout,
        fmt::format(
            "{} did not send {} within {:g} s",
            step == Step::SinkOptions ? "the peer does not speak Wi-Fi Display: it" : "the TV",
            to_string(step), seconds(limit)),
        step);
}

std::optional<SourceSession::Event> SourceSession::take_event() {
    if (events_.empty())
        return std::nullopt;
    Event event = std::move(events_.front());
    events_.pop_front();
    return event;
}

Result<> SourceSession::select_format(const Format& format, Time now, FormatChangeTiming timing) {
    if (state_ == State::Handshake)
        return fail("the TV's capabilities are not known yet");
    if (state_ == State::TearingDown || state_ == State::Ended)
        return fail("the session is over");
    if (!ModeMasks().add(format.video.mode, format.video.release))
        return fail(format.video.mode.to_string() + " is not a Wi-Fi Display mode");

    if (can_change_in_stream(format)) {
        events_.emplace_back(FormatAccepted{accepted_.emplace(format)});
        return {};
    }

    const bool r2 = format.video.release == Release::R2;
    const std::string audio =
        (format.audio ? format.audio->to_parameter() : AudioCodecs{}).to_string();
    Parameters parameters;
    parameters.set(r2 ? parameter::kVideoFormats2 : parameter::kVideoFormats,
                   format.video.to_parameter().to_string());
    // Some sinks offer audio only in the R1 line, but accept the R2 audio line together with R2
    // video.
    if (r2)
        parameters.set(parameter::kAudioCodecs2, audio);
    if (!r2 || !supports_r2_audio_)
        parameters.set(parameter::kAudioCodecs, audio);
    if (state_ == State::Negotiating) {
        // Some sinks hang up unless they are told that there is no HDCP.
        parameters.set(parameter::kContentProtection, "none");
        parameters.set(parameter::kPresentationUrl,
                       fmt::format("rtsp://{}/wfd1.0/streamid=0 none", config_.local_address));
        if (offered_ports_)
            parameters.set(parameter::kClientRtpPorts, offered_ports_->to_string());
        if (!inputs_.empty())
            parameters.set(uibc::kCapability, inputs_.to_string()).set(uibc::kSetting, "enable");
    } else {
        parameters.set(parameter::kFormatChangeTiming, timing.to_string());
    }
    proposed_.push_back(format);
    send(Step::Format, "SET_PARAMETER", parameters, now);
    return {};
}

void SourceSession::set_latency_mode(std::optional<LatencyMode> mode, Time now) {
    if (std::exchange(latency_mode_, mode) != mode && has_played())
        request_extensions(now);
}

void SourceSession::request_extensions(Time now) {
    if (const Parameters wanted = extensions_.requests(latency_mode_); !wanted.lines().empty())
        send(Step::Extension, "SET_PARAMETER", wanted, now);
}

void SourceSession::query_capabilities(Time now) {
    if (state_ != State::Handshake && state_ != State::TearingDown && state_ != State::Ended &&
        !channel_.has_request(Step::Capabilities))
        query(now);
}

void SourceSession::query(Time now) {
    send(Step::Capabilities, "GET_PARAMETER",
         SinkCapabilities::query(config_.asks_for_inputs, query_), now);
}

void SourceSession::pause(Time now) {
    if (!may_change_to(State::Paused))
        return;
    wanted_ = State::Paused;
    trigger(Step::Pause, now);
}

void SourceSession::play(Time now) {
    if (!may_change_to(State::Playing))
        return;
    wanted_ = State::Playing;
    trigger(Step::Play, now);
}

void SourceSession::standby(Time now) {
    if (!may_change_to(State::Standby))
        return;
    wanted_ = State::Standby;
    send(Step::Standby, "SET_PARAMETER", Parameters().set(parameter::kStandby), now);
}

void SourceSession::teardown(Time now) {
    if (state_ == State::TearingDown || state_ == State::Ended)
        return;
    if (!client_ports_) {
        end(EndCause::ClosedByUs, "the session was closed");
        return;
    }
    state_ = State::TearingDown;
    keep_alive_at_.reset();
    awaited_.clear();
    channel_.abandon_all();
    trigger(Step::Teardown, now);
}

void SourceSession::send(Step step, std::string method, const Parameters& parameters, Time now) {
    rtsp::Message request{.method = std::move(method),
                          .uri = std::string(kControlUri),
                          .body = parameters.to_string()};
    // Send only the id. Some sinks do not recognise their session if a timeout follows the id.
    if (client_ports_)
        request.headers.push_back({"Session", session_id_});
    channel_.request(step, std::move(request), now);
}

// The timeout starts now and not at the reply to the trigger, because the sink's request may arrive
// before that reply.
void SourceSession::trigger(Step step, Time now) {
    const SourceTimers& timers = config_.timers;
    const Duration limit = step == Step::Teardown ? timers.teardown
                           : step == Step::Play   ? reply_limit(step) + timers.play
                                                  : reply_limit(step) + timers.step;
    awaited_[step] = {now, limit};
    send(Step::Trigger, "SET_PARAMETER",
         Parameters().set(parameter::kTriggerMethod, method_of(step)), now);
}

// Microsoft's format change extension covers only the picture size and the frame rate.
bool SourceSession::can_change_in_stream(const Format& format) const {
    return extensions_.format_change && accepted_ && proposed_.empty() && has_played() &&
           format.audio == accepted_->audio && format.video.profile == accepted_->video.profile &&
           format.video.level <= accepted_->video.level &&
           format.video.slices <= accepted_->video.slices;
}

bool SourceSession::has_played() const {
    return state_ == State::Playing || state_ == State::Paused || state_ == State::Standby;
}

bool SourceSession::may_change_to(State state) const {
    const bool changing = !awaited_.empty() || channel_.has_request(Step::Standby);
    return has_played() && state != (changing ? wanted_ : state_);
}

void SourceSession::end(EndCause cause, std::string message, std::optional<Step> step) {
    if (state_ == State::Ended)
        return;
    state_ = State::Ended;
    events_.emplace_back(Ended{cause, std::move(message), step});
}

void SourceSession::end_as_not_wfd(std::string_view evidence) {
    end(EndCause::NotWifiDisplay,
        fmt::format("the peer does not speak Wi-Fi Display: {}", evidence));
}

}  // namespace castport::wfd
