// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "userspace/lib/base/socket.h"
#include "wfd/mice.h"

namespace castport::link {

// Either end of the connection to a sink's port 7250.
class Signalling {
public:
    explicit Signalling(Fd socket) : socket_(std::move(socket)) {}

    // Readable when receive() has work.
    int fd() const { return socket_.get(); }

    // Neither blocks.
    Result<> send(const wfd::mice::Message& message);
    // Nothing until a message is whole; it reads no further than that one. Fails with ECONNRESET
    // once the peer has closed, and with EPROTO where it sends nonsense.
    Result<std::optional<wfd::mice::Message>> receive();

private:
    Fd socket_;
    std::string received_;
};

// Connects from the address `from`, which may be INADDR_ANY. Fails with ECANCELED once `cancel` is
// readable.
Result<Fd> dial(const Endpoint& peer, in_addr from, std::chrono::milliseconds timeout, int cancel);

// The interface that has this address of ours, or nothing.
std::string interface_with(in_addr address);

// Both replace what is not valid.
std::u16string to_utf16(const std::string& text);
std::string to_utf8(const std::u16string& text);

}  // namespace castport::link
