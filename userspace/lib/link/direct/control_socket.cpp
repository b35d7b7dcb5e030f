// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/control_socket.h"

#include <fmt/format.h>
#include <glib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

namespace castport::link {
namespace {

// Calls bind() or connect() with a file's address.
int call_with_address(int (*call)(int, const sockaddr*, socklen_t), int fd,
                      const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (path.size() >= sizeof address.sun_path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    path.copy(address.sun_path, path.size());
    return call(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

}  // namespace

Result<ControlSocket> ControlSocket::connect(const std::string& peer,
                                             const std::string& own_folder) {
    // wpa_supplicant would look for a relative path in its own working folder.
    g_autofree char* folder = g_canonicalize_filename(own_folder.c_str(), nullptr);
    const std::string path = fmt::format("{}/castport-{:08x}", folder, g_random_int());
    const std::string cannot_bind = fmt::format("cannot make a socket in {}", folder);
    const std::string cannot_connect = "cannot reach wpa_supplicant at " + peer;

    Fd fd(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (!fd || call_with_address(::bind, fd.get(), path) < 0)
        return fail_errno(cannot_bind);
    ControlSocket bound(std::move(fd), path);
    if (call_with_address(::connect, bound.fd(), peer) < 0)
        return fail_errno(cannot_connect);
    return bound;
}

ControlSocket& ControlSocket::operator=(ControlSocket&& other) noexcept {
    std::swap(fd_, other.fd_);
    std::swap(path_, other.path_);
    return *this;
}

ControlSocket::~ControlSocket() {
    if (fd_)
        unlink(path_.c_str());
}

}  // namespace castport::link
