// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/fd.h"

namespace castport::link {

// A non-blocking Unix datagram socket that is connected to a control socket of wpa_supplicant.
// Replies need an address, so our end is bound to a file, which the destructor removes. An abstract
// address would not work, because another network namespace cannot reach it.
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
