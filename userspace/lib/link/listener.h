// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <string>

#include "userspace/lib/base/socket.h"

namespace castport::link {

// The index of the interface on which a connection's handshake arrived, or 0.
unsigned arrival_interface(int connection);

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

    // Call this before waiting on fd(), as soon as the link's interface is known. Under a VPN no
    // handshake is answered until then, because the answer would go into the tunnel.
    Result<> bind_to(const InterfaceBinding& binding);
    // The same for a Wi-Fi Direct group that has its addresses. It also makes sure that the sink's
    // packets pass the reverse-path filter, and fails if the routing rules forbid the sink.
    Result<> bind_to_group(const Peer& peer);

    // Does not block. Returns an empty Fd if nobody has connected, or if the client was not `peer`
    // and has been disconnected.
    Result<Fd> take(const Peer& peer);

private:
    Listener(Fd socket, uint16_t port) : socket_(std::move(socket)), port_(port) {}

    Fd socket_;
    uint16_t port_;
    InterfaceBinding binding_;
};

}  // namespace castport::link
