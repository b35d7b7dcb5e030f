// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "userspace/lib/base/fd.h"

namespace castport {

// An IPv4 address and port. Wi-Fi Display's URLs have no IPv6 form.
struct Endpoint {
    in_addr address{};
    uint16_t port = 0;

    static Result<Endpoint> parse(std::string_view address_and_port);
    static Result<Endpoint> local(int socket);
    static Result<Endpoint> peer(int socket);

    Endpoint with_port(uint16_t other) const { return {address, other}; }
    std::string host() const;
    std::string to_string() const;
    sockaddr_in to_sockaddr() const;
};

// Keeps a socket's packets on one interface, even if a VPN's routes would take them elsewhere.
struct InterfaceBinding {
    unsigned index = 0;  // 0 for no binding
    // Packets may still arrive on other interfaces. The kernel then binds only what UDP sends.
    bool receives_on_any = false;

    // Gives the binding that was applied to a socket.
    static InterfaceBinding of(int socket);
    // Needs no privilege, unless the socket is already bound to another interface.
    Result<> apply(int socket) const;
};

// All sockets are close-on-exec and blocking. Port 0 picks a free port.
Result<Fd> listen_tcp(const Endpoint& local);
Result<Fd> accept_tcp(int listener);
Result<Fd> connect_tcp(const Endpoint& peer, std::chrono::milliseconds timeout);
Result<Fd> bind_udp(const Endpoint& local);

struct Datagram {
    std::span<const uint8_t> bytes;
    Endpoint from;
    timespec arrival{};  // on CLOCK_REALTIME, by the kernel

    std::chrono::steady_clock::time_point arrival_on_steady_clock() const;
};
// Does not block. The datagram is read into `storage`, and truncated if it is longer.
std::optional<Datagram> receive_udp(const Fd& socket, std::span<uint8_t> storage);

// RTP on an even port and RTCP on the next.
struct RtpSockets {
    Fd rtp;
    Fd rtcp;
    uint16_t rtp_port = 0;
};
Result<RtpSockets> bind_rtp_pair(const Endpoint& local);

}  // namespace castport
