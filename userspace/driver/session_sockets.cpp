// SPDX-License-Identifier: MIT
#include "userspace/driver/session_sockets.h"

#include <fmt/format.h>

namespace castport::driver {
namespace {

template <typename Sockets>
Result<Sockets> open_preferring(Result<Sockets> (*open)(const Endpoint&), HostPort& host,
                                const char* setting, int rtsp_socket, uint16_t port) {
    const auto local = Endpoint::local(rtsp_socket);
    if (!local)
        return fail(local.error());
    auto sockets = open(local->with_port(port));
    if (sockets || sockets.error().code != EADDRINUSE || port == 0)
        return sockets;
    host.set_detail(
        setting,
        fmt::format("{} is in use, so this session has another, which a firewall may block", port));
    return open(local->with_port(0));
}

}  // namespace

Result<RtpSockets> open_rtp_sockets(HostPort& host, int rtsp_socket, uint16_t port) {
    auto sockets = open_preferring(bind_rtp_pair, host, "rtp-port", rtsp_socket, port);
    if (!sockets)
        return sockets;
    for (const int socket : {sockets->rtp.get(), sockets->rtcp.get()}) {
        if (const auto bound = InterfaceBinding::of(rtsp_socket).apply(socket); !bound)
            return fail(bound.error());
    }
    return sockets;
}

Result<Fd> open_input_listener(HostPort& host, int rtsp_socket, uint16_t port) {
    auto listener = open_preferring(listen_tcp, host, "input-port", rtsp_socket, port);
    if (!listener)
        return listener;
    if (const auto bound = InterfaceBinding::of(rtsp_socket).apply(listener->get()); !bound)
        return fail(bound.error());
    return listener;
}

}  // namespace castport::driver
