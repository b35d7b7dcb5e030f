// SPDX-License-Identifier: MIT
#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/token_bucket.h"
#include "wfd/rtsp.h"
#include "wfd/session.h"

namespace castport::wfd {

enum class Direction : uint8_t { Sent, Received };
// Is shown each whole message, for a transcript. Received text is untrusted.
using MessageTap = std::function<void(Direction, std::string_view text)>;

// One end of an RTSP connection on which both ends make requests. It numbers ours, sends them one
// at a time, and pairs them with their replies.
class Channel {
public:
    struct Request {
        Step step;
        rtsp::Message message;
        uint32_t sequence = 0;
        Time sent;
    };
    struct Incoming {
        rtsp::Message message;
        std::optional<Request> answers;  // set for a reply
    };

    // A peer may send this many messages at once, and this many a second for as long as it likes.
    static constexpr int kMaxMessagesAtOnce = 500;
    static constexpr int kMaxMessagesPerSecond = 50;

    // Replies name `server` as our software, unless that is empty.
    explicit Channel(MessageTap tap, std::string server = {})
        : tap_(std::move(tap)), server_(std::move(server)) {}

    void request(Step step, rtsp::Message message, Time now);
    void reply(const rtsp::Message& request, int status, std::vector<rtsp::Header> headers = {},
               std::string body = {});
    // The request whose reply is due.
    const Request* pending() const { return requests_.empty() ? nullptr : &requests_.front(); }
    bool has_request(Step step) const;
    // Stop waiting for the pending request, or for all. A late reply is then passed over.
    void abandon_pending(Time now);
    void abandon_all();

    void feed(std::string_view bytes) { parser_.feed(bytes); }
    // The peer's next request or awaited reply; nothing if more bytes are needed.
    Result<std::optional<Incoming>> next(Time now);
    // When the last message of any kind arrived.
    std::optional<Time> last_heard() const { return last_heard_; }
    // What is to be sent: a string for each message, or all in one.
    std::vector<std::string> take_messages();
    std::string take_output();

private:
    bool answers_pending(const rtsp::Message& reply) const;
    void send_first(Time now);
    void send(const rtsp::Message& message);

    MessageTap tap_;
    std::string server_;
    rtsp::Parser parser_;
    std::deque<Request> requests_;
    uint32_t last_sequence_ = 0;
    std::optional<uint32_t> abandoned_;
    std::optional<Time> last_heard_;
    TokenBucket allowance_{kMaxMessagesAtOnce, kMaxMessagesPerSecond};
    std::vector<std::string> output_;
};

}  // namespace castport::wfd
