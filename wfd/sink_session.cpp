// SPDX-License-Identifier: MIT
#include "wfd/sink_session.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "userspace/lib/base/text.h"
#include "wfd/capabilities.h"

namespace castport::wfd {
namespace {

Result<VideoFormat> offered_video(const Parameters& request, const SinkCapabilities& sink) {
    auto format = VideoFormat::chosen_in(request);
    if (!format)
        return fail("the video format is not valid: " + format.error().message);
    for (const auto& codec : sink.video.codecs) {
        if (codec.release == format->release &&
            (codec.profiles & format->to_parameter().codecs.front().profiles) != 0 &&
            codec.modes.contains(format->mode, codec.release) &&
            format->level <= highest_level(codec) &&
            allowed_slices(codec, format->mode, format->slices) == format->slices)
            return format;
    }
    return fail(format->to_string() + " was not offered");
}

Result<std::optional<AudioFormat>> offered_audio(std::string_view value,
                                                 const SinkCapabilities& sink) {
    const auto codecs = AudioCodecs::parse(value);
    if (!codecs)
        return fail("the audio format has " + codecs.error().message);
    if (codecs->entries.empty())
        return std::nullopt;
    const auto named = AudioFormat::all_in(*codecs);
    if (named.size() != 1)
        return fail("the audio format does not name exactly one mode");
    auto offered = AudioFormat::all_in(sink.audio);
    if (offered.empty())
        offered.push_back(kLpcmStereo);
    if (std::find(offered.begin(), offered.end(), named.front()) == offered.end())
        return fail(named.front().to_string() + " was not offered");
    return named.front();
}

}  // namespace

SinkSession::SinkSession(SinkConfig config) : config_(std::move(config)), channel_(config_.tap) {
    offer(parameter::kClientRtpPorts, ClientRtpPorts{config_.client_ports.rtp}.to_string());
}

void SinkSession::receive(std::string_view bytes, Time now) {
    if (!ended_)
        channel_.feed(bytes);
    while (!ended_) {
        const auto next = channel_.next(now);
        if (!next) {
            if (channel_.last_received())
                end(EndCause::ProtocolError, "the source sent " + next.error().message);
            else
                end(EndCause::NotWifiDisplay,
                    "the peer does not speak Wi-Fi Display: it sent " + next.error().message);
            return;
        }
        const auto& incoming = *next;
        if (!incoming)
            return;
        if (incoming->answers)
            handle_reply(incoming->answers->step, incoming->message, now);
        else
            handle_request(incoming->message, now);
    }
}

void SinkSession::connection_closed() {
    if (ending_)
        finish_teardown();
    else
        end(EndCause::ConnectionLost, "the source closed the connection without a teardown");
}

std::optional<Time> SinkSession::deadline() const {
    if (ended_)
        return std::nullopt;
    if (const auto* request = channel_.pending())
        return request->sent + (ending_ ? config_.timers.teardown : config_.timers.reply);
    return channel_.last_received().value_or(started_) + config_.timers.silence;
}

void SinkSession::advance(Time now) {
    if (const auto due = deadline(); !due || now < *due)
        return;
    if (ending_)
        finish_teardown();
    else if (const auto* request = channel_.pending())
        end(EndCause::Timeout,
            fmt::format("the source did not answer {}", to_string(request->step)), request->step);
    else
        end(session_id_ ? EndCause::KeepAliveMissing : EndCause::Timeout,
            fmt::format("the source has sent nothing for {} s",
                        config_.timers.silence.count() / 1000));
}

std::optional<SinkSession::Event> SinkSession::take_event() {
    if (events_.empty())
        return std::nullopt;
    Event event = std::move(events_.front());
    events_.pop_front();
    return event;
}

Result<> SinkSession::request_idr(Time now) {
    return send_in_session(Step::IdrRequest, "SET_PARAMETER",
                           Parameters().set(parameter::kIdrRequest), now);
}

Result<> SinkSession::pause(Time now) {
    return send_in_session(Step::Pause, "PAUSE", {}, now);
}

Result<> SinkSession::play(Time now) {
    return send_in_session(Step::Play, "PLAY", {}, now);
}

Result<> SinkSession::standby(Time now) {
    return send_in_session(Step::Standby, "SET_PARAMETER", Parameters().set(parameter::kStandby),
                           now);
}

Result<> SinkSession::report_connector(std::optional<ConnectorType> type, Time now) {
    return send_in_session(Step::Connector, "SET_PARAMETER",
                           Parameters().set(parameter::kConnectorType, format_connector_type(type)),
                           now);
}

void SinkSession::teardown(Time now) {
    begin_teardown(EndCause::ClosedByUs, now);
}

void SinkSession::handle_request(const rtsp::Message& request, Time now) {
    const auto parameters = Parameters::parse(request.body);
    if (!parameters) {
        channel_.reply(request, rtsp::kBadRequest);
    } else if (request.method == "OPTIONS") {
        channel_.reply(request, rtsp::kOk,
                       {{"Public", fmt::format("{}, GET_PARAMETER, SET_PARAMETER", kOptionTag)}});
        if (!std::exchange(options_sent_, true))
            channel_.request(Step::SinkOptions,
                             {.method = "OPTIONS",
                              .uri = "*",
                              .headers = {{"Require", std::string(kOptionTag)}}},
                             now);
    } else if (request.method == "GET_PARAMETER") {
        handle_query(request, *parameters);
    } else if (request.method != "SET_PARAMETER") {
        channel_.reply(request, rtsp::kMethodNotAllowed);
    } else if (const auto method = parameters->get(parameter::kTriggerMethod)) {
        handle_trigger(request, *method, now);
    } else if (parameters->get(parameter::kVideoFormats) ||
               parameters->get(parameter::kVideoFormats2)) {
        handle_format(request, *parameters);
    } else {
        channel_.reply(request, rtsp::kOk);
        if (parameters->get(parameter::kStandby))
            events_.emplace_back(Standby{});
    }
}

void SinkSession::handle_query(const rtsp::Message& request, const Parameters& names) {
    Parameters answer;
    for (const auto& line : config_.offer.lines()) {
        if (names.get(line.name))
            answer.set(line.name, line.value);
    }
    channel_.reply(request, rtsp::kOk, {}, answer.to_string());
    if (names.lines().empty())
        events_.emplace_back(KeepAlive{});
}

void SinkSession::handle_format(const rtsp::Message& request, const Parameters& parameters) {
    const auto refuse = [&](std::string_view name, std::string why) {
        channel_.reply(
            request, rtsp::kSeeOther, {},
            Parameters().set(name, std::to_string(rtsp::kUnsupportedFormat)).to_string());
        events_.emplace_back(FormatRefused{std::move(why)});
    };
    const auto sink = SinkCapabilities::from(config_.offer);
    const auto video = offered_video(parameters, sink);
    if (!video)
        return refuse(parameter::kVideoFormats, video.error().message);
    Format format{*video, format_ ? format_->audio : std::nullopt};
    for (const auto name : {parameter::kAudioCodecs, parameter::kAudioCodecs2}) {
        const auto value = parameters.get(name);
        if (!value)
            continue;
        const auto audio = offered_audio(*value, sink);
        if (!audio)
            return refuse(name, audio.error().message);
        format.audio = *audio;
    }
    if (config_.accepts && !config_.accepts(format, format_.has_value()))
        return refuse(parameter::kVideoFormats, video->mode.to_string());

    const auto urls = split(parameters.get(parameter::kPresentationUrl).value_or(""), " \t");
    if (!urls.empty() && urls.front().starts_with("rtsp://"))
        url_ = urls.front();
    FormatAccepted accepted{format};
    if (const auto timing =
            FormatChangeTiming::parse(parameters.get(parameter::kFormatChangeTiming).value_or("")))
        accepted.timing = *timing;
    accepted.inputs = uibc::Capability::parse(parameters.get(uibc::kCapability).value_or(""));
    format_ = format;
    channel_.reply(request, rtsp::kOk);
    events_.emplace_back(accepted);
}

void SinkSession::handle_trigger(const rtsp::Message& request, std::string_view method, Time now) {
    const bool may_set_up = format_ && !session_id_ && !channel_.has_request(Step::Setup);
    if (method == "TEARDOWN") {
        channel_.reply(request, rtsp::kOk);
        begin_teardown(EndCause::PeerTeardown, now);
    } else if (method == "SETUP" && may_set_up) {
        channel_.reply(request, rtsp::kOk);
        const auto transport =
            "RTP/AVP/UDP;unicast;client_port=" + config_.client_ports.to_string();
        channel_.request(Step::Setup,
                         {.method = "SETUP", .uri = url_, .headers = {{"Transport", transport}}},
                         now);
    } else if ((method == "PLAY" || method == "PAUSE") && session_id_ && !ending_) {
        channel_.reply(request, rtsp::kOk);
        // This cannot fail, because the session is set up and is not ending.
        std::ignore = send_in_session(method == "PLAY" ? Step::Play : Step::Pause,
                                      std::string(method), {}, now);
    } else {
        channel_.reply(request, rtsp::kWrongState);
    }
}

void SinkSession::handle_reply(Step step, const rtsp::Message& reply, Time now) {
    if (step == Step::Teardown) {
        finish_teardown();
    } else if (reply.status / 100 != 2) {
        if (session_id_)
            events_.emplace_back(Declined{step, reply.status});
        else
            end(EndCause::ProtocolError,
                fmt::format("the source refused {} with status {}", to_string(step), reply.status),
                step);
    } else if (step == Step::Setup) {
        handle_setup_reply(reply, now);
    } else if (step == Step::Play) {
        events_.emplace_back(Playing{server_ports_});
    } else if (step == Step::Pause) {
        events_.emplace_back(Paused{});
    } else if (step == Step::Standby) {
        events_.emplace_back(Standby{.by_sink = true});
    }
}

void SinkSession::handle_setup_reply(const rtsp::Message& reply, Time now) {
    const auto fields = split(reply.header("Session").value_or(""), ";=");
    if (fields.empty()) {
        end(EndCause::ProtocolError, "the source's answer to SETUP names no session", Step::Setup);
        return;
    }
    session_id_ = fields[0];
    if (fields.size() >= 3 && equals_ignoring_case(fields[1], "timeout")) {
        if (const uint16_t timeout = parse_number<uint16_t>(fields[2]).value_or(0); timeout != 0)
            config_.timers.silence = std::chrono::seconds(timeout);
    }
    server_ports_ = rtsp::transport_ports(reply.header("Transport").value_or(""), "server_port")
                        .value_or(rtsp::PortPair{});
    // This fails only during a teardown, when there is nothing left to play.
    std::ignore = play(now);
}

Result<> SinkSession::send_in_session(Step step, std::string method, const Parameters& parameters,
                                      Time now) {
    if (ended_ || ending_)
        return fail("the session is over");
    if (!session_id_)
        return fail("the session is not set up yet");
    channel_.request(step,
                     {.method = std::move(method),
                      .uri = url_,
                      .headers = {{"Session", *session_id_}},
                      .body = parameters.to_string()},
                     now);
    return {};
}

void SinkSession::begin_teardown(EndCause cause, Time now) {
    if (ended_ || ending_)
        return;
    channel_.abandon_all();
    const bool sent = send_in_session(Step::Teardown, "TEARDOWN", {}, now).has_value();
    ending_ = cause;
    if (!sent)
        finish_teardown();
}

void SinkSession::finish_teardown() {
    if (ending_ == EndCause::PeerTeardown)
        end(EndCause::PeerTeardown, "the source ended the session");
    else
        end(EndCause::ClosedByUs, "the session was closed");
}

void SinkSession::end(EndCause cause, std::string message, std::optional<Step> step) {
    if (!std::exchange(ended_, true))
        events_.emplace_back(Ended{cause, std::move(message), step});
}

}  // namespace castport::wfd
