// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "kernel/uapi/castport.h"
#include "userspace/lib/base/fd.h"

// What a host and its owner say to each other, over a SOCK_SEQPACKET pair. The owner asks for a
// stop by ending its side of the stream, so that its death says the same.
namespace castport::control {

// The host's end of the pair.
constexpr int kHostDescriptor = 3;

enum class Kind : uint64_t {
    // To the host.
    Identity,  // texts: the user's id, the group's, and those of further groups. Before Setup
    Setup,     // texts: source, driver, then names and values; fds: the port, for the kms source
    // Numbers: castport_link_rates, and 1 if there is no trace; texts: the sink's name; fds: the
    // RTSP socket, then the trace and the transcript, where there are such.
    Start,
    DataRate,  // numbers: castport_data_rate
    DataRateGone,
    // To the owner.
    Phase,    // numbers: the Phase, and CASTPORT_SESSION_* flags
    Detail,   // texts: name, value
    Monitor,  // numbers: connected; texts: the modes
    Outcome,  // numbers: cause, status; texts: message
    Input,    // numbers: the type, id, x and y of a castport_input; data: its own
};

struct Packet {
    Kind kind{};
    std::array<uint64_t, 6> numbers{};
    std::vector<std::string> texts;
    std::vector<Fd> fds;
    std::string data;  // unlike a text, it may hold a NUL
};

std::vector<std::string> to_texts(const std::vector<castport_mode>& modes);
// Passes over what is no mode.
std::vector<castport_mode> to_modes(const std::vector<std::string>& texts);

// Closes our copies of the packet's descriptors.
Result<> send(int socket, Packet packet);

// Fails with EPIPE at the end of the stream, EBADMSG for a malformed packet, and EAGAIN if the
// socket does not block and has none.
Result<Packet> receive(int socket);

}  // namespace castport::control
