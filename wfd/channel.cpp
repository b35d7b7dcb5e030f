// SPDX-License-Identifier: MIT
#include "wfd/channel.h"

#include <algorithm>
#include <utility>

#include "userspace/lib/base/text.h"

namespace castport::wfd {
namespace {

std::optional<uint32_t> sequence_of(const rtsp::Message& message) {
    return parse_number<uint32_t>(message.header("CSeq").value_or(""));
}

}  // namespace

void Channel::request(Step step, rtsp::Message message, Time now) {
    requests_.push_back({step, std::move(message)});
    if (requests_.size() == 1)
        send_first(now);
}

void Channel::reply(const rtsp::Message& request, int status, std::vector<rtsp::Header> headers,
                    std::string body) {
    if (const auto sequence = sequence_of(request))
        headers.insert(headers.begin(), {"CSeq", std::to_string(*sequence)});
    if (!server_.empty())
        headers.push_back({"Server", server_});
    send({.status = status, .headers = std::move(headers), .body = std::move(body)});
}

bool Channel::has_request(Step step) const {
    return std::any_of(requests_.begin(), requests_.end(),
                       [&](const Request& request) { return request.step == step; });
}

void Channel::abandon_pending(Time now) {
    if (requests_.empty())
        return;
    abandoned_ = requests_.front().sequence;
    requests_.pop_front();
    send_first(now);
}

void Channel::abandon_all() {
    if (!requests_.empty())
        abandoned_ = requests_.front().sequence;
    requests_.clear();
}

Result<std::optional<Channel::Incoming>> Channel::next(Time now) {
    for (;;) {
        auto parsed = parser_.next();
        if (!parsed)
            return fail(parsed.error());
        auto& message = *parsed;
        if (!message)
            return std::nullopt;
        last_received_ = now;
        if (!rate_limit_.spend(now))
            return fail("more than " + std::to_string(kMaxMessagesPerSecond) +
                        " messages a second");
        if (tap_)
            tap_(Direction::Received, parser_.raw());
        if (message->is_request())
            return Incoming{std::move(*message)};
        if (answers_pending(*message)) {
            Incoming incoming{std::move(*message), std::move(requests_.front())};
            requests_.pop_front();
            send_first(now);
            return incoming;
        }
    }
}

// Some sinks reply with the wrong CSeq. Only one request is pending at a time, so the reply is
// still unambiguous.
bool Channel::answers_pending(const rtsp::Message& reply) const {
    const bool late = abandoned_ && sequence_of(reply) == abandoned_;
    return !requests_.empty() && !late && reply.status >= rtsp::kOk;
}

std::vector<std::string> Channel::take_messages() {
    return std::exchange(output_, {});
}

std::string Channel::take_output() {
    std::string bytes;
    for (const std::string& message : take_messages())
        bytes += message;
    return bytes;
}

void Channel::send_first(Time now) {
    if (requests_.empty())
        return;
    Request& request = requests_.front();
    request.sequence = ++last_sequence_;
    request.sent = now;
    auto& headers = request.message.headers;
    headers.insert(headers.begin(), {"CSeq", std::to_string(request.sequence)});
    send(request.message);
}

void Channel::send(const rtsp::Message& message) {
    std::string text = message.serialize();
    if (tap_)
        tap_(Direction::Sent, text);
    output_.push_back(std::move(text));
}

}  // namespace castport::wfd
