// SPDX-License-Identifier: MIT
#include "userspace/lib/link/listener.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <net/if.h>
#include <sys/socket.h>

#include <array>
#include <cstring>

#include "userspace/lib/link/log.h"
#include "userspace/lib/link/route.h"

namespace castport::link {
namespace {

// The peer repeats a dropped SYN after a second, whereas it may give up on a refused one.
bool drop_handshakes(int listener) {
    sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
    const sock_fprog program{.len = 1, .filter = &drop};
    return setsockopt(listener, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

}  // namespace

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

Result<Listener> Listener::open(uint16_t port) {
    auto socket = listen_tcp(Endpoint{.port = port});
    if (!socket)
        return fail(socket.error());
    const auto local = Endpoint::local(socket->get());
    if (!local)
        return fail(local.error());
    if (fcntl(socket->get(), F_SETFL, O_NONBLOCK) < 0 ||
        (has_policy_routing() && !drop_handshakes(socket->get())))
        return fail_errno("cannot prepare the RTSP port");
    return Listener(std::move(*socket), local->port);
}

Result<> Listener::bind_to(const InterfaceBinding& binding) {
    binding_ = binding;
    return binding.apply(socket_.get()).map([&] {
        const int unused = 0;
        setsockopt(socket_.get(), SOL_SOCKET, SO_DETACH_FILTER, &unused, sizeof unused);
    });
}

Result<> Listener::bind_to_group(const Peer& peer) {
    const unsigned index = if_nametoindex(peer.interface.c_str());
    if (index == 0)
        return fail("the link's interface has disappeared; connect again", ENODEV);
    // A radio that cannot add an interface lends the group its own, which outlives the session.
    if (peer.interface.find("p2p-") != std::string::npos)
        loosen_reverse_path(peer.interface);
    return check_route(peer.interface, peer.address)
        .and_then([&] { return check_reverse_path(peer.interface, peer.address); })
        .and_then([&] { return bind_to({.index = index}); });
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
    // A connection inherits the binding only if it arrived after bind_to().
    if (const auto bound = binding_.apply(connection->get()); !bound)
        return fail(bound.error());
    kLog.debug("RTSP port: accepted {}", client->to_string());
    return connection;
}

}  // namespace castport::link
