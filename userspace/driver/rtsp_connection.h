// SPDX-License-Identifier: MIT
#pragma once

#include <deque>
#include <optional>

#include "userspace/lib/base/result.h"
#include "wfd/source_session.h"

namespace castport::driver {

// Runs a wfd::SourceSession over a TCP socket. The caller keeps ownership of the socket.
//
// Some sinks assume that each recv() returns exactly one message. So we hold the next message back
// until the sink has sent something, or until TCP has acknowledged the previous message and the
// sink has had a moment to read it.
class RtspConnection {
public:
    RtspConnection(int socket, wfd::SourceConfig config);

    static wfd::Time now() { return std::chrono::steady_clock::now(); }
    wfd::SourceSession& session() { return session_; }

    // Waits for the next event. Returns nothing if `until` passes first, if the descriptor `wake`
    // becomes readable first (-1 for none), or if the session has ended.
    std::optional<wfd::SourceSession::Event> next(int wake, std::optional<wfd::Time> until = {});

private:
    // Sends the messages that are due, without blocking. If some remain, returns when to try again.
    std::optional<wfd::Time> flush();
    bool may_send();
    void read();

    int socket_;
    wfd::SourceSession session_;
    std::deque<std::string> unsent_;
    bool last_may_be_unread_ = false;
    wfd::Time sent_at_;
    wfd::Time unacknowledged_at_;  // when TCP last showed unacknowledged bytes
};

}  // namespace castport::driver
