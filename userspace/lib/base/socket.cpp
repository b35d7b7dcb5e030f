// SPDX-License-Identifier: MIT
#include "userspace/lib/base/socket.h"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <charconv>
#include <cstring>

namespace castport {
namespace {

Result<Endpoint> endpoint_of(int socket, int (*query)(int, sockaddr*, socklen_t*)) {
    sockaddr_in address{};
    socklen_t size = sizeof address;
    if (query(socket, reinterpret_cast<sockaddr*>(&address), &size) < 0)
        return fail_errno("cannot find the connection's address");
    if (address.sin_family != AF_INET)
        return fail("the connection is not IPv4", EAFNOSUPPORT);
    return Endpoint{address.sin_addr, ntohs(address.sin_port)};
}

void enable(const Fd& socket, int level, int option) {
    const int on = 1;
    setsockopt(socket.get(), level, option, &on, sizeof on);
}

bool bind_to(const Fd& socket, const Endpoint& local) {
    const sockaddr_in address = local.to_sockaddr();
    return socket &&
           bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

}  // namespace

Result<Endpoint> Endpoint::parse(std::string_view address_and_port) {
    const size_t colon = address_and_port.rfind(':');
    if (colon != std::string_view::npos) {
        Endpoint endpoint;
        const std::string host(address_and_port.substr(0, colon));
        const std::string_view port = address_and_port.substr(colon + 1);
        const auto [end, error] = std::from_chars(port.begin(), port.end(), endpoint.port);
        const char* numeric = host == "localhost" ? "127.0.0.1" : host.c_str();
        if (error == std::errc() && end == port.end() &&
            inet_pton(AF_INET, numeric, &endpoint.address) == 1)
            return endpoint;
    }
    return fail(fmt::format("'{}' is not an IPv4 address and port; write it like 127.0.0.1:7236",
                            address_and_port),
                EINVAL);
}

Result<Endpoint> Endpoint::local(int socket) {
    return endpoint_of(socket, getsockname);
}

Result<Endpoint> Endpoint::peer(int socket) {
    return endpoint_of(socket, getpeername);
}

std::string Endpoint::host() const {
    std::array<char, INET_ADDRSTRLEN> text{};
    return inet_ntop(AF_INET, &address, text.data(), text.size());
}

std::string Endpoint::to_string() const {
    return fmt::format("{}:{}", host(), port);
}

sockaddr_in Endpoint::to_sockaddr() const {
    return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = address};
}

InterfaceBinding InterfaceBinding::of(int socket) {
    const auto read = [socket](int level, int option) {
        uint32_t value = 0;
        socklen_t size = sizeof value;
        getsockopt(socket, level, option, &value, &size);
        return value;
    };
    if (const uint32_t index = read(SOL_SOCKET, SO_BINDTOIFINDEX); index != 0)
        return {.index = index};
    const uint32_t index = ntohl(read(IPPROTO_IP, IP_UNICAST_IF));
    return {.index = index, .receives_on_any = index != 0};
}

Result<> InterfaceBinding::apply(int socket) const {
    if (index == 0 || of(socket).index == index)
        return {};
    const uint32_t value = receives_on_any ? htonl(index) : index;
    if (setsockopt(socket, receives_on_any ? int{IPPROTO_IP} : SOL_SOCKET,
                   receives_on_any ? IP_UNICAST_IF : SO_BINDTOIFINDEX, &value, sizeof value) < 0)
        return fail_errno("cannot bind a socket to the link's interface");
    return {};
}

Result<Fd> listen_tcp(const Endpoint& local) {
    const std::string what = "cannot listen on " + local.to_string();
    Fd listener(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (!listener)
        return fail_errno(what);
    enable(listener, SOL_SOCKET, SO_REUSEADDR);
    if (bind_to(listener, local) && listen(listener.get(), 4) == 0)
        return listener;
    if (errno == EADDRINUSE)
        return fail(what + ": the port is in use; stop the program that has it or choose another",
                    EADDRINUSE);
    return fail_errno(what);
}

Result<Fd> accept_tcp(int listener) {
    Fd connection(TEMP_FAILURE_RETRY(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC)));
    if (!connection)
        return fail_errno("cannot accept a connection");
    enable(connection, IPPROTO_TCP, TCP_NODELAY);
    return connection;
}

Result<Fd> connect_tcp(const Endpoint& peer, std::chrono::milliseconds timeout) {
    const std::string what = "cannot connect to " + peer.to_string();
    Fd connection(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (!connection)
        return fail_errno(what);
    // Linux applies the send timeout to connect() too.
    const timeval limit{.tv_sec = timeout.count() / 1000, .tv_usec = timeout.count() % 1000 * 1000};
    setsockopt(connection.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
    const sockaddr_in to = peer.to_sockaddr();
    if (connect(connection.get(), reinterpret_cast<const sockaddr*>(&to), sizeof to) < 0)
        return fail_errno(what, errno == EINPROGRESS ? ETIMEDOUT : errno);
    enable(connection, IPPROTO_TCP, TCP_NODELAY);
    return connection;
}

Result<Fd> bind_udp(const Endpoint& local) {
    const std::string what = "cannot bind UDP " + local.to_string();
    Fd bound(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    if (!bind_to(bound, local))
        return fail_errno(what);
    enable(bound, SOL_SOCKET, SO_TIMESTAMPNS);
    return bound;
}

std::chrono::steady_clock::time_point Datagram::arrival_on_steady_clock() const {
    using namespace std::chrono;
    const auto stamped = seconds(arrival.tv_sec) + nanoseconds(arrival.tv_nsec);
    return steady_clock::now() - (system_clock::now().time_since_epoch() - stamped);
}

std::optional<Datagram> receive_udp(const Fd& socket, std::span<uint8_t> storage) {
    sockaddr_in from{};
    iovec data{storage.data(), storage.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
    msghdr message{.msg_name = &from,
                   .msg_namelen = sizeof from,
                   .msg_iov = &data,
                   .msg_iovlen = 1,
                   .msg_control = control.data(),
                   .msg_controllen = control.size()};
    const ssize_t size = recvmsg(socket.get(), &message, MSG_DONTWAIT);
    if (size < 0)
        return std::nullopt;
    Datagram datagram{storage.first(size), {from.sin_addr, ntohs(from.sin_port)}};
    if (const cmsghdr* stamp = CMSG_FIRSTHDR(&message))
        std::memcpy(&datagram.arrival, CMSG_DATA(stamp), sizeof datagram.arrival);
    return datagram;
}

Result<RtpSockets> bind_rtp_pair(const Endpoint& local) {
    constexpr int kAttempts = 64;
    for (int attempt = 0; attempt < kAttempts; ++attempt) {
        auto first = bind_udp(local);
        if (!first)
            return fail(first.error());
        const auto bound = Endpoint::local(first->get());
        if (!bound)
            return fail(bound.error());
        const bool odd = bound->port % 2 != 0;
        if (odd && local.port != 0)
            return fail(fmt::format("RTP port {} is odd; choose an even one", local.port), EINVAL);
        auto second = bind_udp(local.with_port(bound->port ^ 1U));
        if (second && odd)
            return RtpSockets{std::move(*second), std::move(*first), uint16_t(bound->port - 1)};
        if (second)
            return RtpSockets{std::move(*first), std::move(*second), bound->port};
        if (local.port != 0)
            return fail(second.error());
    }
    return fail("cannot find two free neighbouring UDP ports on " + local.host(), EADDRINUSE);
}

}  // namespace castport
