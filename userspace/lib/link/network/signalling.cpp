// SPDX-License-Identifier: MIT
#include "userspace/lib/link/network/signalling.h"

#include <fcntl.h>
#include <glib.h>
#include <ifaddrs.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <memory>

#include "userspace/lib/link/log.h"

namespace castport::link {

Result<> Signalling::send(const wfd::mice::Message& message) {
    kLog.debug("MS-MICE: sending command {}", static_cast<int>(message.command));
    const std::string bytes = serialize(message);
    if (::send(fd(), bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT) != std::ssize(bytes))
        return fail("the connection was closed", ECONNRESET);
    return {};
}

Result<std::optional<wfd::mice::Message>> Signalling::receive() {
    for (;;) {
        auto message = wfd::mice::take_message(received_);
        if (!message)
            return fail("a message is not Miracast over Infrastructure: " + message.error().message,
                        EPROTO);
        if (*message) {
            kLog.debug("MS-MICE: received command {}", static_cast<int>((*message)->command));
            return std::move(*message);
        }
        // Messages are rare and small, so they are read a byte at a time. The next message then
        // stays in the socket, which keeps fd() readable.
        char byte = 0;
        const ssize_t count = recv(fd(), &byte, 1, MSG_DONTWAIT);
        if (count > 0)
            received_ += byte;
        else if (count == 0 || errno == ECONNRESET)
            return fail("the connection was closed", ECONNRESET);
        else if (errno == EAGAIN)
            return std::nullopt;
        else
            return fail_errno("the connection broke");
    }
}

Result<Fd> connect_from(const Endpoint& peer, in_addr from, std::chrono::milliseconds timeout,
                        int cancel, const InterfaceBinding& binding) {
    kLog.debug("connecting to {}", peer.to_string());
    const std::string what = "cannot connect to " + peer.to_string();
    Fd connection(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    const sockaddr_in local = Endpoint{from}.to_sockaddr();
    const sockaddr_in remote = peer.to_sockaddr();
    const int fd = connection.get();
    if (!connection || !binding.apply(fd) ||
        bind(fd, reinterpret_cast<const sockaddr*>(&local), sizeof local) < 0 ||
        (connect(fd, reinterpret_cast<const sockaddr*>(&remote), sizeof remote) < 0 &&
         errno != EINPROGRESS))
        return fail_errno(what);

    const Ready ready = wait_for({cancel, Watch(fd, POLLOUT)}, deadline_after(timeout));
    if (ready.has(cancel))
        return fail("cancelled", ECANCELED);
    int cause = ETIMEDOUT;
    socklen_t size = sizeof cause;
    if (ready.has(fd))
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &size);
    if (cause != 0)
        return fail_errno(what, cause);

    const int on = 1;
    if (fcntl(fd, F_SETFL, 0) < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) < 0)
        return fail_errno(what);
    return connection;
}

std::string interface_with(in_addr address) {
    ifaddrs* list = nullptr;
    if (getifaddrs(&list) < 0)
        return {};
    const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> owner(list, freeifaddrs);
    for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
        const auto* own = reinterpret_cast<const sockaddr_in*>(entry->ifa_addr);
        if (own != nullptr && own->sin_family == AF_INET &&
            own->sin_addr.s_addr == address.s_addr) {
            // An alias is listed as "eth0:1".
            const std::string label = entry->ifa_name;
            return label.substr(0, label.find(':'));
        }
    }
    return {};
}

std::u16string to_utf16(const std::string& text) {
    g_autofree char* valid = g_utf8_make_valid(text.c_str(), -1);
    glong size = 0;
    g_autofree gunichar2* units = g_utf8_to_utf16(valid, -1, nullptr, &size, nullptr);
    return {units, units + size};
}

std::string to_utf8(const std::u16string& text) {
    g_autofree char* bytes = g_utf16_to_utf8(reinterpret_cast<const gunichar2*>(text.c_str()), -1,
                                             nullptr, nullptr, nullptr);
    return bytes != nullptr ? bytes : "?";
}

}  // namespace castport::link
