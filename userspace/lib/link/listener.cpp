// SPDX-License-Identifier: MIT
#include "userspace/lib/link/listener.h"

#include <fcntl.h>
#include <net/if.h>
#include <sys/socket.h>

#include <array>
#include <cstring>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/link/log.h"

namespace castport::link {
namespace {

// The index of the interface on which the handshake arrived, or 0.
unsigned arrival_interface(int connection) {
    const int on = 1;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in_pktinfo))> options{};
    socklen_t size = options.size();
    if (setsockopt(connection, IPPROTO_IP, IP_PKTINFO, &on, sizeof on) < 0 ||
        getsockopt(connection, IPPROTO_IP, IP_PKTOPTIONS, options.data(), &size) < 0)
        return 0;
    const auto* header = reinterpret_cast<const cmsghdr*>(options.data());
    if (header->cmsg_level != IPPROTO_IP || header->cmsg_type != IP_PKTINFO)
        return 0;
    in_pktinfo packet{};
    std::memcpy(&packet, CMSG_DATA(header), sizeof packet);
    return packet.ipi_ifindex;
}

}  // namespace

Result<Listener> Listener::open(uint16_t port) {
    auto socket = listen_tcp(Endpoint{.port = port});
    if (!socket)
        return fail(socket.error());
    const auto local = Endpoint::local(socket->get());
    if (!local)
        return fail(local.error());
    if (fcntl(socket->get(), F_SETFL, O_NONBLOCK) < 0)
        return fail_errno("cannot prepare the RTSP port");
    return Listener(std::move(*socket), local->port);
}

Result<Fd> Listener::take(const Peer& peer) {
    auto connection = accept_tcp(socket_.get());
    if (!connection) {
        const int cause = connection.error().code;
        const bool exhausted =
            cause == EMFILE || cause == ENFILE || cause == ENOBUFS || cause == ENOMEM;
        // Any other error concerns only this client, and the port still works.
        return exhausted ? std::move(connection) : Fd();
    }
    const auto client = Endpoint::peer(connection->get());
    if (!client)
        return Fd();
    if (client->address.s_addr != peer.address.s_addr) {
        kLog.debug("RTSP port: closing {}, which is not the sink", client->to_string());
        return Fd();
    }
    if (!peer.interface.empty()) {
        const unsigned expected = if_nametoindex(peer.interface.c_str());
        if (expected == 0 || arrival_interface(connection->get()) != expected) {
            kLog.debug("RTSP port: closing {}, which did not arrive on {}", client->to_string(),
                       peer.interface);
            return Fd();
        }
    }
    // A sink that timed out while we were busy has closed this connection, and will open another.
    if (wait_for({Watch(connection->get(), POLLRDHUP)}, kImmediately).any())
        return Fd();
    kLog.debug("RTSP port: accepted {}", client->to_string());
    return connection;
}

}  // namespace castport::link
