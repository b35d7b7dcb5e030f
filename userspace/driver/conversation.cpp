// SPDX-License-Identifier: MIT
#include "userspace/driver/conversation.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace castport::driver {

Conversation::Conversation(int socket, wfd::SourceConfig config)
    : socket_(socket), session_(std::move(config)) {
    session_.start(now());
}

// Our messages are small, so a socket too full for one means that the sink has long stopped
// reading.
void Conversation::flush() {
    const std::string output = session_.take_output();
    if (!output.empty() &&
        TEMP_FAILURE_RETRY(send(socket_, output.data(), output.size(),
                                MSG_DONTWAIT | MSG_NOSIGNAL)) != std::ssize(output))
        session_.connection_closed();
}

void Conversation::read() {
    std::array<char, 16384> bytes;
    const ssize_t count = recv(socket_, bytes.data(), bytes.size(), MSG_DONTWAIT);
    if (count > 0)
        session_.receive({bytes.data(), static_cast<size_t>(count)}, now());
    else if (count == 0 || (errno != EAGAIN && errno != EINTR))
        session_.connection_closed();
}

std::optional<wfd::SourceSession::Event> Conversation::next(int wake,
                                                            std::optional<wfd::Time> until) {
    for (bool interrupted = false;;) {
        flush();
        if (auto event = session_.take_event(); event || interrupted)
            return event;
        if (session_.state() == wfd::SourceSession::State::Ended)
            return std::nullopt;

        const wfd::Time far = now() + std::chrono::hours(1);
        const wfd::Time deadline = std::min(session_.deadline().value_or(far), until.value_or(far));
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - now());
        std::array<pollfd, 2> events{{{socket_, POLLIN}, {wake, POLLIN}}};
        poll(events.data(), events.size(), static_cast<int>(std::max<int64_t>(left.count(), 0)));
        if (events[0].revents != 0)
            read();
        session_.advance(now());
        interrupted = events[1].revents != 0 || (until && now() >= *until);
    }
}

}  // namespace castport::driver
