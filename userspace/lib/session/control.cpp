// SPDX-License-Identifier: MIT
#include "userspace/lib/session/control.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>

namespace castport::control {
namespace {

constexpr size_t kMaxBytes = 65536;
constexpr size_t kMaxFds = 3;

// The data follows, and then the texts, each ended by a NUL.
struct Header {
    Kind kind;
    decltype(Packet::numbers) numbers;
    uint64_t data_bytes;
};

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

std::vector<std::string> to_texts(const std::vector<castport_mode>& modes) {
    std::vector<std::string> texts;
    texts.reserve(modes.size());
    for (const castport_mode& mode : modes)
        texts.push_back(fmt::format("{}x{}@{}/{}", mode.width, mode.height, mode.refresh_hz,
                                    mode.vsync_divider));
    return texts;
}

std::vector<castport_mode> to_modes(const std::vector<std::string>& texts) {
    std::vector<castport_mode> modes;
    for (const std::string& text : texts) {
        castport_mode mode{};
        if (modes.size() < CASTPORT_MAX_MODES &&
            // NOLINTNEXTLINE(bugprone-unchecked-string-to-number-conversion): the widths bound it
            std::sscanf(text.c_str(), "%5hux%5hu@%5hu/%3hhu", &mode.width, &mode.height,
                        &mode.refresh_hz, &mode.vsync_divider) == 4)
            modes.push_back(mode);
    }
    return modes;
}

Result<> send(int socket, Packet packet) {
    const Header header{packet.kind, packet.numbers, packet.data.size()};
    std::string bytes(reinterpret_cast<const char*>(&header), sizeof header);
    bytes += packet.data;
    for (const std::string& text : packet.texts)
        bytes.append(text, 0, text.find('\0')).push_back('\0');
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

Result<Packet> receive(int socket) {
    std::string bytes(kMaxBytes, '\0');
    iovec data{bytes.data(), bytes.size()};
    Ancillary ancillary;
    msghdr message{.msg_iov = &data,
                   .msg_iovlen = 1,
                   .msg_control = ancillary.bytes.data(),
                   .msg_controllen = ancillary.bytes.size()};
    // A peer that ends with unread packets gives ECONNRESET once, ahead of its own last ones.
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
    if (bytes.size() < sizeof(Header) || (message.msg_flags & (MSG_TRUNC | MSG_CTRUNC)) != 0)
        return fail_errno("cannot receive", EBADMSG);

    Header header{};
    std::memcpy(&header, bytes.data(), sizeof header);
    const size_t rest = bytes.size() - sizeof header;
    if (header.data_bytes > rest || (header.data_bytes < rest && bytes.back() != '\0'))
        return fail_errno("cannot receive", EBADMSG);
    packet.data = bytes.substr(sizeof header, header.data_bytes);
    packet.kind = header.kind;
    packet.numbers = header.numbers;
    for (size_t at = sizeof header + header.data_bytes; at < bytes.size();
         at += packet.texts.back().size() + 1)
        packet.texts.emplace_back(&bytes[at]);
    return packet;
}

}  // namespace castport::control
