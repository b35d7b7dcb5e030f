// SPDX-License-Identifier: MIT
#include "userspace/lib/session/control.h"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "userspace/lib/session/control_format.h"

namespace castport::control {
namespace {

constexpr size_t kMaxBytes = 65536;
constexpr size_t kMaxFds = 3;

struct alignas(cmsghdr) Ancillary {
    std::array<char, CMSG_SPACE(kMaxFds * sizeof(int))> bytes{};
};

std::vector<Fd> take_fds(msghdr& message) {
    std::vector<Fd> fds;
    for (cmsghdr* c = CMSG_FIRSTHDR(&message); c != nullptr; c = CMSG_NXTHDR(&message, c)) {
        if (c->cmsg_level != SOL_SOCKET || c->cmsg_type != SCM_RIGHTS)
            continue;
        for (size_t at = 0; CMSG_LEN(at) < c->cmsg_len; at += sizeof(int)) {
            int fd = -1;
            std::memcpy(&fd, CMSG_DATA(c) + at, sizeof fd);
            fds.emplace_back(fd);
        }
    }
    return fds;
}

}  // namespace

Result<> send(int socket, Message content) {
    Packet packet = encode(std::move(content));
    std::string& bytes = packet.bytes;
    if (bytes.size() > kMaxBytes || packet.fds.size() > kMaxFds)
        return fail_errno("cannot send", EMSGSIZE);

    iovec data{bytes.data(), bytes.size()};
    msghdr message{.msg_iov = &data, .msg_iovlen = 1};
    Ancillary ancillary;
    if (!packet.fds.empty()) {
        const size_t size = packet.fds.size() * sizeof(int);
        message.msg_control = ancillary.bytes.data();
        message.msg_controllen = CMSG_SPACE(size);
        auto* rights = reinterpret_cast<cmsghdr*>(&ancillary);
        *rights = {.cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
        for (size_t i = 0; i < packet.fds.size(); ++i) {
            const int fd = packet.fds[i].get();
            std::memcpy(&ancillary.bytes.at(CMSG_LEN(i * sizeof fd)), &fd, sizeof fd);
        }
    }
    if (TEMP_FAILURE_RETRY(sendmsg(socket, &message, MSG_NOSIGNAL)) < 0)
        return fail_errno("cannot send");
    return {};
}

Result<Message> receive(int socket) {
    std::string bytes(kMaxBytes, '\0');
    iovec data{bytes.data(), bytes.size()};
    Ancillary ancillary;
    msghdr message{.msg_iov = &data,
                   .msg_iovlen = 1,
                   .msg_control = ancillary.bytes.data(),
                   .msg_controllen = ancillary.bytes.size()};
    // If the peer exits with packets unread, we get ECONNRESET once, before its last messages.
    ssize_t size = 0;
    do {
        size = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
    } while (size < 0 && (errno == EINTR || errno == ECONNRESET));
    if (size < 0)
        return fail_errno("cannot receive");

    Packet packet{.fds = take_fds(message)};
    bytes.resize(size);
    if (bytes.empty())
        return fail_errno("cannot receive", EPIPE);
    packet.bytes = std::move(bytes);
    auto content = decode(std::move(packet));
    if (!content || (message.msg_flags & (MSG_TRUNC | MSG_CTRUNC)) != 0)
        return fail_errno("cannot receive", EBADMSG);
    return std::move(*content);
}

}  // namespace castport::control
