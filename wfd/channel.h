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
// Called with each complete message, for a transcript. Received text is untrusted.
using MessageTap = std::function<void(Direction, std::string_view text)>;

// One end of an RTSP connection on which both ends make requests. The channel numbers our requests,
// sends them one at a time, and matches each reply to its request.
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
        std::optional<Request> answers;  // for a reply, the request that it answers
    };

    // The limits on a peer's messages: the size of a burst, and the sustained rate.
    static constexpr int kMaxMessagesAtOnce = 500;
    static constexpr int kMaxMessagesPerSecond = 50;

    // Our replies carry `server` in their Server header, unless it is empty.
    explicit Channel(MessageTap tap, std::string server = {})
        : tap_(std::move(tap)), server_(std::move(server)) {}

    void request(Step step, rtsp::Message message, Time now);
    void reply(const rtsp::Message& request, int status, std::vector<rtsp::Header> headers = {},
               std::string body = {});
    // The request that is waiting for its reply, or null.
    const Request* pending() const { return requests_.empty() ? nullptr : &requests_.front(); }
    bool has_request(Step step) const;
    // These stop waiting for the pending request, or for every request. A late reply is then
    // ignored.
    void abandon_pending(Time now);
    void abandon_all();

    void feed(std::string_view bytes) { parser_.feed(bytes); }
    // Returns the peer's next request or the reply to the pending request. Returns nothing if more
    // bytes are needed.
    Result<std::optional<Incoming>> next(Time now);
    // When the last message of any kind arrived.
    std::optional<Time> last_received() const { return last_received_; }
    // The bytes to send, either as one string for each message or as a single string.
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
    std::optional<Time> last_received_;
    TokenBucket rate_limit_{kMaxMessagesAtOnce, kMaxMessagesPerSecond};
    std::vector<std::string> output_;
};

}  // namespace castport::wfd
