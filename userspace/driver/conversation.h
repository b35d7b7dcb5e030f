// SPDX-License-Identifier: MIT
#pragma once

#include <deque>
#include <optional>

#include "userspace/lib/base/result.h"
#include "wfd/source_session.h"

namespace castport::driver {

// A wfd::SourceSession on a socket, which it borrows.
//
// Some sinks take whatever one recv() gives for one message. So a message waits until the sink has
// spoken again, or has acknowledged the last one and had a moment to read it.
class Conversation {
public:
    Conversation(int socket, wfd::SourceConfig config);

    static wfd::Time now() { return std::chrono::steady_clock::now(); }
    wfd::SourceSession& session() { return session_; }

    // The next event. Nothing if `until` passes or `wake` (a descriptor, or -1) is readable first.
    std::optional<wfd::SourceSession::Event> next(int wake, std::optional<wfd::Time> until = {});

private:
    // Sends what may go now, without ever blocking. Returns when to try again, if any is left.
    std::optional<wfd::Time> flush();
    bool may_send();
    void read();

    int socket_;
    wfd::SourceSession session_;
    std::deque<std::string> unsent_;
    bool last_may_be_unread_ = false;
    wfd::Time sent_at_;
    wfd::Time unacknowledged_at_;  // when the last message was last seen to be
};

}  // namespace castport::driver
