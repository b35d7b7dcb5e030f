// SPDX-License-Identifier: MIT
#include "userspace/lib/link/firewall/testbed.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <net/if.h>
#include <netlink/route/link/veth.h>
#include <sched.h>
#include <sys/socket.h>

#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/netlink.h"

namespace castport::link::firewall {
namespace {

using namespace std::chrono_literals;

// A veth pair normally delivers a packet before send() returns, but a busy kernel may defer that.
constexpr auto kDefaultDelay = 50ms;
constexpr auto kMaxDelay = 2s;
constexpr int kCarrierAttempts = 200;

constexpr const char* kSinkInterface = "sink";
// Far above the indexes that the copied rules may hold for interfaces that have gone.
constexpr int kInterfaceIndex = 1 << 30;
constexpr uint16_t kDhcpClientPort = 68;
constexpr uint16_t kSinkRtpPort = 19000;

Result<Fd> enter_new_namespace() {
    if (unshare(CLONE_NEWNET) < 0)
        return fail_errno("cannot create a network namespace");
    Fd network(open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC));
    if (!network)
        return fail_errno("cannot open a network namespace");
    return network;
}

// Runs `work` in the namespace `there`, and returns to `here`.
template <typename Work>
auto visit_namespace(const Fd& there, const Fd& here, const Work& work) -> decltype(work()) {
    if (setns(there.get(), CLONE_NEWNET) < 0)
        return fail_errno("cannot enter a network namespace");
    auto result = work();
    if (setns(here.get(), CLONE_NEWNET) < 0)
        return fail_errno("cannot leave a network namespace");
    return result;
}

// An index of 0 leaves the choice to the kernel.
Result<> add_veth(const std::string& name, int index, const std::string& peer_name,
                  const Fd& peer_network) {
    const auto socket = open_netlink(NETLINK_ROUTE);
    const NetlinkPtr<rtnl_link> link(rtnl_link_veth_alloc());
    if (!socket || !link)
        return fail("cannot use netlink", EIO);
    const NetlinkPtr<rtnl_link> peer(rtnl_link_veth_get_peer(link.get()));
    rtnl_link_set_name(link.get(), name.c_str());
    rtnl_link_set_ifindex(link.get(), index);
    rtnl_link_set_name(peer.get(), peer_name.c_str());
    rtnl_link_set_ns_fd(peer.get(), peer_network.get());
    if (const int error = rtnl_link_add(socket.get(), link.get(), NLM_F_CREATE); error < 0)
        return fail(fmt::format("cannot create a veth pair: {}", nl_geterror(error)), EIO);
    return {};
}

// Returns the interface's index.
Result<unsigned> bring_up(const std::string& name) {
    const unsigned index = if_nametoindex(name.c_str());
    const auto socket = open_netlink(NETLINK_ROUTE);
    const NetlinkPtr<rtnl_link> link(rtnl_link_alloc());
    const NetlinkPtr<rtnl_link> change(rtnl_link_alloc());
    if (!socket || !link || !change)
        return fail("cannot use netlink", EIO);
    rtnl_link_set_ifindex(link.get(), static_cast<int>(index));
    rtnl_link_set_flags(change.get(), IFF_UP);
    if (const int error = rtnl_link_change(socket.get(), link.get(), change.get(), 0); error < 0)
        return fail(fmt::format("cannot bring {} up: {}", name, nl_geterror(error)), EIO);
    return index;
}

// A rule may make this fail, which the caller sees as a packet that does not arrive.
void send_byte(const Fd& socket, const Endpoint& to) {
    const sockaddr_in address = to.to_sockaddr();
    sendto(socket.get(), "", 1, MSG_NOSIGNAL, reinterpret_cast<const sockaddr*>(&address),
           sizeof address);
}

}  // namespace

Result<Testbed> Testbed::enter(const Path& path, const std::vector<std::string>& others,
                               int cancel) {
    Testbed testbed;
    testbed.cancel_ = cancel;
    testbed.us_.address = path.ours;
    testbed.sink_.address = path.theirs;
    for (Side* side : {&testbed.sink_, &testbed.us_}) {
        auto network = enter_new_namespace();
        if (!network)
            return fail(network.error());
        side->network = std::move(*network);
    }
    return testbed.connect_sides(path.interface, others)
        .and_then([&] { return testbed.await_carrier(); })
        .map([&] { return std::move(testbed); });
}

Result<> Testbed::connect_sides(const std::string& name, const std::vector<std::string>& others) {
    Result<> made = add_veth(name, kInterfaceIndex, kSinkInterface, sink_.network);
    for (size_t i = 0; made && i < others.size(); ++i)
        made = add_veth(others[i], 0, fmt::format("idle{}", i), sink_.network);
    return made.and_then([] { return bring_up("lo"); })
        .and_then([&](unsigned /*index*/) { return bring_up(name); })
        .and_then([&](unsigned index) {
            us_.interface = index;
            return add_address(index, {us_.address, sink_.address}, false);
        })
        .and_then([&] {
            return visit_namespace(sink_.network, us_.network,
                                   [] { return bring_up(kSinkInterface); });
        })
        .and_then([&](unsigned index) {
            sink_.interface = index;
            return set_sink_address(true);
        });
}

// A new interface drops packets for a moment. This also proves that the testbed works while it has
// no rules.
Result<> Testbed::await_carrier() {
    const auto ours = open(us_, SOCK_DGRAM, kSinkRtpPort);
    const auto theirs = open(sink_, SOCK_DGRAM, kSinkRtpPort);
    if (!ours || !theirs)
        return fail(ours ? theirs.error() : ours.error());
    for (int attempt = 0; attempt < kCarrierAttempts; ++attempt) {
        send_byte(*ours, {sink_.address, kSinkRtpPort});
        send_byte(*theirs, {us_.address, kSinkRtpPort});
        if (wait_readable(theirs->get(), kDefaultDelay) &&
            wait_readable(ours->get(), kDefaultDelay))
            return {};
    }
    return fail("no packet crosses the veth pair, even without rules", EIO);
}

Result<> Testbed::set_sink_address(bool present) {
    return visit_namespace(sink_.network, us_.network, [&]() -> Result<> {
        const Addresses addresses{sink_.address, us_.address};
        if (present)
            return add_address(sink_.interface, addresses, false);
        remove_address(sink_.interface, addresses, false);
        return {};
    });
}

// A raw socket gets every TCP packet that the side's rules let in.
Result<Fd> Testbed::open(const Side& side, int type, uint16_t port) {
    return visit_namespace(side.network, us_.network, [&]() -> Result<Fd> {
        Fd opened(socket(AF_INET, type | SOCK_CLOEXEC | SOCK_NONBLOCK,
                         type == SOCK_DGRAM ? IPPROTO_UDP : IPPROTO_TCP));
        const int on = 1;
        const sockaddr_in local = Endpoint{.port = port}.to_sockaddr();
        if (!opened || !InterfaceBinding{side.interface}.apply(opened.get()) ||
            setsockopt(opened.get(), SOL_SOCKET, SO_BROADCAST, &on, sizeof on) < 0 ||
            setsockopt(opened.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) < 0 ||
            bind(opened.get(), reinterpret_cast<const sockaddr*>(&local), sizeof local) < 0)
            return fail_errno("cannot open a socket in the scratch namespace");
        return opened;
    });
}

bool Testbed::arrives(const Fd& socket, const WasDropped& was_dropped) const {
    const auto within = [&](std::chrono::milliseconds delay) {
        const Ready ready = wait_for({socket.get(), cancel_}, deadline_after(delay));
        return ready.events(socket.get()) == POLLIN;
    };
    return within(kDefaultDelay) || (!was_dropped() && within(kMaxDelay));
}

Result<Testbed::Loss> Testbed::exchange(const Flow& flow, const WasDropped& was_dropped) {
    if (flow.purpose == Purpose::Dhcp)
        return exchange_dhcp(was_dropped);
    return flow.is_tcp() ? exchange_tcp(flow, was_dropped) : exchange_udp(flow, was_dropped);
}

Result<Testbed::Loss> Testbed::exchange_dhcp(const WasDropped& was_dropped) {
    const auto server = open(us_, SOCK_DGRAM, kDhcpFlow.port);
    const auto client = open(sink_, SOCK_DGRAM, kDhcpClientPort);
    if (!server || !client)
        return fail(server ? client.error() : server.error());
    // The request is a broadcast from 0.0.0.0.
    const auto requested = set_sink_address(false).and_then([&] {
        send_byte(*client, {{INADDR_BROADCAST}, kDhcpFlow.port});
        return set_sink_address(true);
    });
    if (!requested)
        return fail(requested.error());
    if (!arrives(*server, was_dropped))
        return Direction::Incoming;
    send_byte(*server, {sink_.address, kDhcpClientPort});
    return arrives(*client, was_dropped) ? Loss() : Direction::Outgoing;
}

Result<Testbed::Loss> Testbed::exchange_udp(const Flow& flow, const WasDropped& was_dropped) {
    const bool is_rtcp = flow.purpose == Purpose::Rtcp;
    const uint16_t sink_port = is_rtcp ? kSinkRtpPort + 1 : kSinkRtpPort;
    const auto ours = open(us_, SOCK_DGRAM, flow.port);
    const auto theirs = open(sink_, SOCK_DGRAM, sink_port);
    if (!ours || !theirs)
        return fail(ours ? theirs.error() : ours.error());
    send_byte(*ours, {sink_.address, sink_port});
    if (!arrives(*theirs, was_dropped))
        return Direction::Outgoing;
    if (!is_rtcp)
        return Loss();
    send_byte(*theirs, {us_.address, flow.port});
    return arrives(*ours, was_dropped) ? Loss() : Direction::Incoming;
}

Result<Testbed::Loss> Testbed::exchange_tcp(const Flow& flow, const WasDropped& was_dropped) {
    const bool we_connect = flow.purpose == Purpose::Signalling;
    const Side& server = we_connect ? sink_ : us_;
    const Direction to_server = we_connect ? Direction::Outgoing : Direction::Incoming;
    const Direction to_client = we_connect ? Direction::Incoming : Direction::Outgoing;
    auto listener = open(server, SOCK_STREAM, flow.port);
    auto tap = open(server, SOCK_RAW, 0);
    auto client = open(we_connect ? us_ : sink_, SOCK_STREAM, 0);
    for (const Result<Fd>* opened : {&listener, &tap, &client}) {
        if (!*opened)
            return fail(opened->error());
    }
    const Endpoint destination{server.address, flow.port};
    const sockaddr_in address = destination.to_sockaddr();
    if (listen(listener->get(), 1) < 0)
        return fail_errno("cannot listen in the scratch namespace");
    std::ignore =
        connect(client->get(), reinterpret_cast<const sockaddr*>(&address), sizeof address);
    if (!arrives(*listener, was_dropped))
        return wait_readable(tap->get(), 0ms) ? to_client : to_server;
    auto accepted = accept_tcp(listener->get());
    if (!accepted)
        return fail(accepted.error());

    // A connected socket ignores the destination.
    send_byte(*accepted, destination);
    if (!arrives(*client, was_dropped))
        return to_client;
    send_byte(*client, destination);
    if (!arrives(*accepted, was_dropped))
        return to_server;
    connections_.push_back(std::move(*client));
    connections_.push_back(std::move(*accepted));
    return Loss();
}

}  // namespace castport::link::firewall
