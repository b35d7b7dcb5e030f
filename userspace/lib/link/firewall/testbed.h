// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <optional>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/link/firewall/firewall.h"

namespace castport::link::firewall {

enum class Direction : uint8_t { Incoming, Outgoing };

// Two new network namespaces, one for us and one for the sink, joined by a veth pair.
class Testbed {
public:
    // Asked when a packet is late. It returns whether the packet is known to have been dropped.
    using WasDropped = std::function<bool()>;
    // The direction in which a packet was lost, if one was.
    using Loss = std::optional<Direction>;

    // Moves the calling thread into our namespace. Our end of the pair gets the path's name, and
    // `others` are the names of further, idle interfaces.
    static Result<Testbed> enter(const Path& path, const std::vector<std::string>& others,
                                 int cancel);

    // Sends the first packets of a flow as a session does, with the kernel's own TCP and UDP.
    Result<Loss> exchange(const Flow& flow, const WasDropped& was_dropped);

private:
    struct Side {
        Fd network;
        in_addr address{};
        unsigned interface = 0;
    };

    Testbed() = default;
    Result<> connect_sides(const std::string& name, const std::vector<std::string>& others);
    Result<> await_carrier();
    Result<> set_sink_address(bool present);
    Result<Fd> open(const Side& side, int type, uint16_t port);
    bool arrives(const Fd& socket, const WasDropped& was_dropped) const;

    Result<Loss> exchange_dhcp(const WasDropped& was_dropped);
    Result<Loss> exchange_udp(const Flow& flow, const WasDropped& was_dropped);
    Result<Loss> exchange_tcp(const Flow& flow, const WasDropped& was_dropped);

    Side us_;
    Side sink_;
    int cancel_ = -1;
    // Closing a connection would send packets, and their fate would be mistaken for the next
    // flow's.
    std::vector<Fd> connections_;
};

}  // namespace castport::link::firewall
