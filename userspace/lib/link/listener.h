// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <string>

#include "userspace/lib/base/fd.h"

namespace castport::link {

// The source's RTSP port. It is opened before the link exists, because some sinks try to connect
// only for a short time. Anybody can therefore connect, so take() checks that the client is the
// chosen sink.
class Listener {
public:
    struct Peer {
        in_addr address{};
        std::string interface;  // where its packets must arrive; empty for any
    };

    // Port 0 picks a free one.
    static Result<Listener> open(uint16_t port);

    uint16_t port() const { return port_; }
    // Readable when take() has work.
    int fd() const { return socket_.get(); }

    // Does not block. Returns an empty Fd if nobody has connected, or if the client was not `peer`
    // and has been disconnected.
    Result<Fd> take(const Peer& peer);

private:
    Listener(Fd socket, uint16_t port) : socket_(std::move(socket)), port_(port) {}

    Fd socket_;
    uint16_t port_;
};

}  // namespace castport::link
