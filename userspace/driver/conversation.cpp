// SPDX-License-Identifier: MIT
#include "userspace/driver/conversation.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace castport::driver {
namespace {

using namespace std::chrono_literals;

constexpr auto kGap = 40ms;
constexpr auto kAcknowledgementPoll = 5ms;
// A link that is this slow to acknowledge must not hold up a teardown.
constexpr auto kMaxGap = 400ms;
// A sink that has this many answers outstanding does not read them one at a time.
constexpr size_t kMaxWaitingMessages = 4;

}  // namespace

Conversation::Conversation(int socket, wfd::SourceConfig config)
    : socket_(socket), session_(std::move(config)) {
    const int on = 1;
    setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    session_.start(now());
}

bool Conversation::may_send() {
    if (!last_may_be_unread_ || unsent_.size() > kMaxWaitingMessages)
        return true;
    if (int bytes = 0; ioctl(socket_, SIOCOUTQ, &bytes) == 0 && bytes > 0)
        unacknowledged_at_ = now();
    return now() >= std::min(unacknowledged_at_ + kGap, sent_at_ + kMaxGap);
}

// Our messages are small, so a socket too full for one means that the sink has long stopped
// reading.
std::optional<wfd::Time> Conversation::flush() {
    std::ranges::move(session_.take_messages(), std::back_inserter(unsent_));
    for (; !unsent_.empty(); unsent_.pop_front()) {
        if (!may_send())
            return now() + kAcknowledgementPoll;
        const std::string& message = unsent_.front();
        if (TEMP_FAILURE_RETRY(send(socket_, message.data(), message.size(),
                                    MSG_DONTWAIT | MSG_NOSIGNAL)) != std::ssize(message)) {
            unsent_.clear();
            session_.connection_closed();
            break;
        }
        last_may_be_unread_ = true;
        sent_at_ = unacknowledged_at_ = now();
    }
    return std::nullopt;
}

void Conversation::read() {
    std::array<char, 16384> bytes;
    const ssize_t count = recv(socket_, bytes.data(), bytes.size(), MSG_DONTWAIT);
    if (count > 0) {
        // A message that was already waiting is no answer to this one, and keeps its gap.
        last_may_be_unread_ = !unsent_.empty();
        session_.receive({bytes.data(), static_cast<size_t>(count)}, now());
    } else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
        session_.connection_closed();
    }
}

std::optional<wfd::SourceSession::Event> Conversation::next(int wake,
                                                            std::optional<wfd::Time> until) {
    for (bool interrupted = false;;) {
        const auto flush_at = flush();
        if (auto event = session_.take_event(); event || interrupted)
            return event;
        const bool ended = session_.state() == wfd::SourceSession::State::Ended;
        if (ended && !flush_at)
            return std::nullopt;

        const wfd::Time far = now() + std::chrono::hours(1);
        const wfd::Time deadline = std::min(
            {session_.deadline().value_or(far), until.value_or(far), flush_at.value_or(far)});
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - now());
        std::array<pollfd, 2> events{{{ended ? -1 : socket_, POLLIN}, {wake, POLLIN}}};
        poll(events.data(), events.size(), static_cast<int>(std::max<int64_t>(left.count(), 0)));
        if (events[0].revents != 0)
            read();
        session_.advance(now());
        interrupted = events[1].revents != 0 || (until && now() >= *until);
    }
}

}  // namespace castport::driver
