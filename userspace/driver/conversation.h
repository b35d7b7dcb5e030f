// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "userspace/os/result.h"
#include "wfd/source_session.h"

namespace castport::driver {

// A wfd::SourceSession on a socket, which it borrows.
class Conversation {
public:
    Conversation(int socket, wfd::SourceConfig config);

    static wfd::Time now() { return std::chrono::steady_clock::now(); }
    wfd::SourceSession& session() { return session_; }

    // The next event. Nothing if `until` passes or `wake` (a descriptor, or -1) is readable first.
    std::optional<wfd::SourceSession::Event> next(int wake, std::optional<wfd::Time> until = {});
    // Sends what the session has to say, without ever blocking.
    void flush();

private:
    void read();

    int socket_;
    wfd::SourceSession session_;
};

}  // namespace castport::driver
