// SPDX-License-Identifier: MIT
// The part of SourceSession that handles the sink's requests and replies. URIs and Session headers
// are not checked, because real sinks get both wrong and a connection has only one session.
#include <fmt/format.h>

#include "userspace/lib/base/text.h"
#include "wfd/source_session.h"

namespace castport::wfd {
namespace {

bool succeeded(const rtsp::Message& reply) {
    return reply.status / 100 == 2;
}

bool has_option_tag(const rtsp::Message& message, std::string_view header) {
    return contains_ignoring_case(message.header(header).value_or(""), kOptionTag);
}

Step triggered_step(const rtsp::Message& trigger) {
    if (contains_ignoring_case(trigger.body, "SETUP"))
        return Step::Setup;
    return contains_ignoring_case(trigger.body, "PLAY") ? Step::Play : Step::Pause;
}

}  // namespace

void SourceSession::receive(std::string_view bytes, Time now) {
    if (state_ != State::Ended)
        channel_.feed(bytes);
    while (state_ != State::Ended) {
        const auto next = channel_.next(now);
        if (!next) {
            if (state_ == State::TearingDown)
                end(EndCause::ClosedByUs, "the session was closed");
            else if (!channel_.last_received())
                end_as_not_wfd("it sent " + next.error().message);
            else
                end(EndCause::ProtocolError, "the TV sent " + next.error().message);
            return;
        }
        const auto& incoming = *next;
        if (!incoming)
            return;
        if (incoming->answers)
            handle_reply(*incoming->answers, incoming->message, now);
        else
            handle_request(incoming->message, now);
    }
}

void SourceSession::handle_request(const rtsp::Message& request, Time now) {
    const std::string& method = request.method;
    if (method == "OPTIONS") {
        handle_options(request, now);
    } else if (method == "GET_PARAMETER") {
        channel_.reply(request, rtsp::kOk);
    } else if (method == "SET_PARAMETER") {
        handle_set_parameter(request, now);
    } else if (state_ == State::Handshake && !options_received_) {
        channel_.reply(request, rtsp::kMethodNotAllowed);
        end_as_not_wfd("it is a plain RTSP client, which sent " + excerpt(method));
    } else if (method == "SETUP") {
        handle_setup(request, now);
    } else if (method == "PLAY" || method == "PAUSE") {
        handle_play_or_pause(request, now);
    } else if (method == "TEARDOWN") {
        handle_teardown(request);
    } else {
        channel_.reply(request, rtsp::kMethodNotAllowed);
    }
}

void SourceSession::handle_options(const rtsp::Message& request, Time now) {
    if (!options_answered_ && request.uri != "*" && !has_option_tag(request, "Require")) {
        channel_.reply(request, rtsp::kBadRequest);
        end_as_not_wfd("it is a plain RTSP client");
        return;
    }
    channel_.reply(
        request, rtsp::kOk,
        {{"Public", fmt::format("{}, SETUP, TEARDOWN, PLAY, PAUSE, GET_PARAMETER, SET_PARAMETER",
                                kOptionTag)}});
    if (!options_received_) {
        options_received_ = true;
        query_after_options(now);
    }
}

void SourceSession::handle_setup(const rtsp::Message& request, Time now) {
    if (state_ != State::SettingUp) {
        channel_.reply(request, rtsp::kWrongState);
        return;
    }
    const auto transport = request.header("Transport").value_or("");
    auto ports = rtsp::transport_ports(transport, "client_port");
    if (!ports && offered_ports_ && offered_ports_->primary != 0)
        ports = rtsp::PortPair{offered_ports_->primary};
    if (!ports || contains_ignoring_case(transport, "/TCP")) {
        channel_.reply(request, rtsp::kUnsupportedTransport);
        end(EndCause::ProtocolError,
            "the TV names no UDP port for RTP; its transport is " + excerpt(transport),
            Step::Setup);
        return;
    }

    rtsp::PortPair server = config_.server_ports;
    if (!extensions_.rtcp.value_or(ports->rtcp != 0))
        server.rtcp = 0;
    const auto timeout = std::chrono::ceil<std::chrono::seconds>(config_.timers.session);
    channel_.reply(request, rtsp::kOk,
                   {{"Session", fmt::format("{};timeout={}", session_id_, timeout.count())},
                    {"Transport", fmt::format("RTP/AVP/UDP;unicast;client_port={};server_port={}",
                                              ports->to_string(), server.to_string())}});
    client_ports_ = ports;
    // A repeated SETUP does not extend the timeout for PLAY.
    if (awaited_.erase(Step::Setup) == 0)
        return;
    awaited_[Step::Play] = {now, config_.timers.play};
    if (config_.timers.keep_alive > Duration::zero())
        keep_alive_at_ = now + config_.timers.keep_alive;
}

void SourceSession::handle_play_or_pause(const rtsp::Message& request, Time now) {
    const bool play = request.method == "PLAY";
    if (!client_ports_ || state_ == State::TearingDown || (!play && !has_played())) {
        channel_.reply(request, rtsp::kWrongState);
        return;
    }
    channel_.reply(request, rtsp::kOk, {{"Session", session_id_}});
    awaited_.erase(play ? Step::Play : Step::Pause);
    const State state = play ? State::Playing : State::Paused;
    if (state_ == state)
        return;
    if (!has_played())
        request_extensions(now);
    state_ = state;
    if (play)
        events_.emplace_back(Playing{*client_ports_});
    else
        events_.emplace_back(Paused{});
}

void SourceSession::handle_teardown(const rtsp::Message& request) {
    channel_.reply(request, rtsp::kOk, {{"Session", session_id_}, {"Connection", "close"}});
    if (state_ == State::TearingDown)
        end(EndCause::ClosedByUs, "the session was closed");
    else if (const auto reason = teardown_reason(request.body))
        end(reason->failure ? EndCause::PeerFailure : EndCause::PeerTeardown,
            "the TV ended the session: " + reason->text);
    else
        end(EndCause::PeerTeardown, "the TV ended the session");
}

void SourceSession::handle_set_parameter(const rtsp::Message& request, Time now) {
    const auto parameters = Parameters::parse(request.body);
    // Unknown parameters are accepted, because vendors send their own and handle a refusal badly.
    channel_.reply(request, parameters ? rtsp::kOk : rtsp::kBadRequest);
    if (!parameters)
        return;
    if (equals_ignoring_case(parameters->get(parameter::kTriggerMethod).value_or(""), "TEARDOWN"))
        return handle_teardown_trigger(now);
    if (state_ == State::Handshake || state_ == State::TearingDown)
        return;
    if (parameters->get(parameter::kIdrRequest) && has_played())
        events_.emplace_back(IdrRequested{});
    if (parameters->get(parameter::kStandby) && has_played() && state_ != State::Standby) {
        state_ = State::Standby;
        events_.emplace_back(Standby{.by_sink = true});
    }
    if (const auto value = parameters->get(parameter::kConnectorType)) {
        if (const auto type = parse_connector_type(*value))
            events_.emplace_back(ConnectorChanged{*type});
    }
}

// Only a source should send a trigger, but some sinks end the session that way. We send the
// TEARDOWN that they ask for, and do not wait for the reply.
void SourceSession::handle_teardown_trigger(Time now) {
    if (state_ == State::TearingDown)
        return end(EndCause::ClosedByUs, "the session was closed");
    channel_.abandon_all();
    if (client_ports_)
        send(Step::Teardown, "TEARDOWN", {}, now);
    end(EndCause::PeerTeardown, "the TV ended the session");
}

void SourceSession::handle_reply(const Channel::Request& request, const rtsp::Message& reply,
                                 Time now) {
    if (state_ == State::TearingDown) {
        if (!succeeded(reply))
            end(EndCause::ClosedByUs, "the session was closed; the TV did not confirm it");
        return;
    }
    switch (request.step) {
    case Step::SourceOptions:
        handle_options_reply(reply, now);
        break;
    case Step::Capabilities:
        handle_capabilities(reply, now);
        break;
    case Step::Format:
        handle_format_reply(reply, now);
        break;
    case Step::Trigger:
        if (!succeeded(reply))
            handle_refusal(triggered_step(request.message), reply.status);
        break;
    case Step::Standby:
        if (!succeeded(reply)) {
            handle_refusal(Step::Standby, reply.status);
        } else if (state_ != State::Standby) {
            state_ = State::Standby;
            events_.emplace_back(Standby{});
        }
        break;
    default:
        // Any reply to a keep-alive shows that the sink is there, and extensions are optional.
        break;
    }
}

void SourceSession::handle_options_reply(const rtsp::Message& reply, Time now) {
    if (!succeeded(reply)) {
        end_as_not_wfd(fmt::format("it answered OPTIONS with status {}", reply.status));
        return;
    }
    // Sinks garble or omit the Public header, so a peer is rejected only if it lists a media
    // server's methods.
    if (!has_option_tag(reply, "Public") &&
        contains_ignoring_case(reply.header("Public").value_or(""), "DESCRIBE")) {
        end_as_not_wfd("it is a plain RTSP server");
        return;
    }
    options_answered_ = true;
    awaited_[Step::SinkOptions] = {now, config_.timers.step};
    query_after_options(now);
}

void SourceSession::query_after_options(Time now) {
    if (!options_answered_ || !options_received_)
        return;
    awaited_.erase(Step::SinkOptions);
    query(now);
}

void SourceSession::handle_capabilities(const rtsp::Message& reply, Time now) {
    // Some sinks refuse the whole request for one name that they do not know.
    using enum SinkCapabilities::Query;
    if (!succeeded(reply) && state_ == State::Handshake && query_ != Mandatory) {
        query_ = query_ == Everything ? Standard : Mandatory;
        query(now);
        return;
    }
    if (!succeeded(reply)) {
        handle_refusal(Step::Capabilities, reply.status);
        return;
    }
    auto parameters = Parameters::parse(reply.body);
    if (!parameters) {
        end(EndCause::ProtocolError, "the TV sent " + parameters.error().message,
            Step::Capabilities);
        return;
    }
    auto sink = SinkCapabilities::from(std::move(*parameters));
    if (sink.rtp_ports)
        offered_ports_ = sink.rtp_ports;
    extensions_ = sink.extensions;
    supports_r2_audio_ = sink.parameters.get(parameter::kAudioCodecs2).value_or("none") != "none";
    if (state_ == State::Handshake)
        state_ = State::Negotiating;
    events_.emplace_back(Capabilities{std::move(sink)});
}

void SourceSession::handle_format_reply(const rtsp::Message& reply, Time now) {
    const Format format = proposed_.front();
    proposed_.pop_front();
    if (!succeeded(reply)) {
        const auto details = trim(reply.body);
        events_.emplace_back(FormatRefused{
            format, fmt::format("the TV refused {} with status {}{}", format.video.mode.to_string(),
                                reply.status, details.empty() ? "" : " " + excerpt(details))});
        return;
    }
    events_.emplace_back(FormatAccepted{accepted_.emplace(format)});
    if (state_ == State::Negotiating) {
        state_ = State::SettingUp;
        trigger(Step::Setup, now);
    }
}

void SourceSession::handle_refusal(Step step, int status) {
    if (state_ == State::Handshake || step == Step::Setup) {
        end(EndCause::ProtocolError,
            fmt::format("the TV refused {} with status {}", to_string(step), status), step);
        return;
    }
    awaited_.erase(step);
    events_.emplace_back(Declined{step, status});
}

}  // namespace castport::wfd
