// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/fd.h"

namespace castport::link {

// A non-blocking Unix datagram socket, connected to one of wpa_supplicant's. Replies need an
// address, so our end is a file too, which goes with this object. An abstract address would not do:
// it cannot be reached from another network namespace.
class ControlSocket {
public:
    static Result<ControlSocket> connect(const std::string& peer, const std::string& own_folder);

    ControlSocket(ControlSocket&&) noexcept = default;
    ControlSocket& operator=(ControlSocket&& other) noexcept;
    ~ControlSocket();

    int fd() const { return fd_.get(); }

private:
    ControlSocket(Fd fd, std::string path) : fd_(std::move(fd)), path_(std::move(path)) {}

    Fd fd_;
    std::string path_;
};

}  // namespace castport::link
