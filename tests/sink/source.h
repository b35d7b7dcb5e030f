// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/socket.h"
#include "wfd/source_session.h"

namespace castport::test {

// A source that does only what the test tells it to, so that the sink is tested on its own.
// Its clock stands still.
class ScriptedSource {
public:
    ScriptedSource();
    std::string address() const { return Endpoint::local(listener_.get())->to_string(); }

    // Call these three in order.
    wfd::SinkCapabilities accept();
    void select(const wfd::Mode& mode);
    void await_playing();

    // Exchanges messages until the next event, which must be of this kind.
    template <typename Event>
    Event await() {
        return std::get<Event>(next_event());
    }
    // Sends a transport stream, except for the RTP packet with the index `lose`.
    void stream(std::string_view ts, int lose = -1, const char* from = "127.0.0.1:0");
    void send_datagram(std::string_view bytes, const char* from = "127.0.0.1:0") const;
    // Sends the session's pending RTSP messages.
    void flush();
    void hang_up() { connection_.reset(); }

    wfd::SourceSession session{{.local_address = "127.0.0.1", .server_ports = {5004}}};

private:
    wfd::SourceSession::Event next_event();

    Fd listener_;
    Fd connection_;
    Endpoint sink_;
    uint16_t sequence_ = 65530;
};

}  // namespace castport::test
