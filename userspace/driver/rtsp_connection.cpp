// SPDX-License-Identifier: MIT
#include "userspace/driver/rtsp_connection.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "userspace/lib/base/wait.h"

namespace castport::driver {
namespace {

using namespace std::chrono_literals;

constexpr auto kGap = 40ms;
constexpr auto kAcknowledgementPoll = 5ms;
// The longest wait for TCP's acknowledgement, so that a slow link cannot hold up a teardown.
constexpr auto kMaxGap = 400ms;
// A sink that is owed this many replies evidently sends its requests without waiting, so it can
// cope with several messages in one read.
constexpr size_t kMaxWaitingMessages = 4;

}  // namespace

RtspConnection::RtspConnection(int socket, wfd::SourceConfig config)
    : socket_(socket), session_(std::move(config)) {
    const int on = 1;
    setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    session_.start(now());
}

bool RtspConnection::may_send() {
    if (!last_may_be_unread_ || unsent_.size() > kMaxWaitingMessages)
        return true;
    if (int bytes = 0; ioctl(socket_, SIOCOUTQ, &bytes) == 0 && bytes > 0)
        unacknowledged_at_ = now();
    return now() >= std::min(unacknowledged_at_ + kGap, sent_at_ + kMaxGap);
}

// Our messages are small. If one does not fit in the socket, the sink stopped reading long ago, so
// we treat the connection as closed.
std::optional<wfd::Time> RtspConnection::flush() {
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

void RtspConnection::read() {
    std::array<char, 16384> bytes;
    const ssize_t count = recv(socket_, bytes.data(), bytes.size(), MSG_DONTWAIT);
    if (count > 0) {
        // Normally our reply may go at once. But a message that was already queued is not a reply
        // to these bytes, so it still waits for its gap.
        last_may_be_unread_ = !unsent_.empty();
        session_.receive({bytes.data(), static_cast<size_t>(count)}, now());
    } else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
        session_.connection_closed();
    }
}

std::optional<wfd::SourceSession::Event> RtspConnection::next(int wake,
                                                              std::optional<wfd::Time> until) {
    for (bool interrupted = false;;) {
        const auto flush_at = flush();
        if (auto event = session_.take_event(); event || interrupted)
            return event;
        const bool ended = session_.state() == wfd::SourceSession::State::Ended;
        if (ended && !flush_at)
            return std::nullopt;

        const Deadline deadline =
            std::min({session_.deadline().value_or(kNoDeadline), until.value_or(kNoDeadline),
                      flush_at.value_or(kNoDeadline)});
        const Ready ready = wait_for({ended ? -1 : socket_, wake}, deadline);
        if (ready.has(socket_))
            read();
        session_.advance(now());
        interrupted = ready.has(wake) || (until && now() >= *until);
    }
}

}  // namespace castport::driver
