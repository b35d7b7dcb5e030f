// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/session/control.h"

// A control message as bytes and descriptors.
namespace castport::control {

struct Packet {
    std::string bytes;
    std::vector<Fd> fds;
};

Packet encode(Message message);
// The packet is untrusted. Gives nothing unless it is exactly one valid message.
std::optional<Message> decode(Packet packet);

}  // namespace castport::control
