// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "userspace/lib/base/socket.h"
#include "wfd/mice.h"

namespace castport::link {

// Either end of the MS-MICE signalling connection, which goes to TCP port 7250 of the sink.
class Signalling {
public:
    explicit Signalling(Fd socket) : socket_(std::move(socket)) {}

    // Readable when receive() has work.
    int fd() const { return socket_.get(); }

    // Does not block.
    Result<> send(const wfd::mice::Message& message);
    // Does not block, and returns nothing until a whole message has arrived. It reads no further
    // than that message. Fails with ECONNRESET once the peer has closed the connection, and with
    // EPROTO for a malformed message.
    Result<std::optional<wfd::mice::Message>> receive();

private:
    Fd socket_;
    std::string received_;
};

// Connects from the address `from`, which may be INADDR_ANY. Fails with ECANCELED once `cancel` is
// readable.
Result<Fd> connect_from(const Endpoint& peer, in_addr from, std::chrono::milliseconds timeout,
                        int cancel, const InterfaceBinding& binding = {});

// The name of the interface that has this local address, or an empty string.
std::string interface_with(in_addr address);

// Both conversions replace invalid text instead of failing.
std::u16string to_utf16(const std::string& text);
std::string to_utf8(const std::u16string& text);

}  // namespace castport::link
