// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

// Asks the kernel whether the firewall lets a session through. The rules are copied into a scratch
// network namespace, and packets are sent there. Nothing changes outside that namespace.
namespace castport::link::firewall {

enum class Purpose : uint8_t {
    Dhcp,        // UDP, to our DHCP server
    Signalling,  // TCP, to a sink on the same network
    Rtsp,        // TCP, to us
    Rtp,         // UDP, from us
    Rtcp,        // UDP, from us and then to us
    Input,       // TCP, to us
};

struct Flow {
    Purpose purpose;
    uint16_t port;  // ours, except for Signalling

    bool is_tcp() const;
    // Whether a session fails without it.
    bool is_essential() const { return purpose != Purpose::Rtcp && purpose != Purpose::Input; }
    // Like "TCP 7236".
    std::string to_string() const;
};

constexpr Flow kDhcpFlow{Purpose::Dhcp, 67};

// The link to imitate.
struct Path {
    std::string interface;
    // `interface` lacks the number that a future Wi-Fi Direct group will add to it.
    bool unnumbered = false;
    in_addr ours{};
    in_addr theirs{};
    std::vector<Flow> flows;
};

// One rule, and all that it blocks in one direction.
struct Obstacle {
    std::string cause;
    std::string remedy;
    bool essential = false;  // it blocks an essential flow
};

// Fails with EPERM unless this process has CAP_SYS_ADMIN or may use castport-firewall-check.socket,
// with ENOENT if a tool is missing, and with ECANCELED once `cancel` is readable.
Result<std::vector<Obstacle>> check(const Path& path, int cancel = -1);

// Runs check() for a step that has failed, and words the error. `otherwise` is the remedy if the
// firewall is not the cause.
Error explain(Error symptom, const Path& path, const std::string& otherwise, int cancel);

// The other end of castport-firewall-check.socket: answers one request.
Result<> serve(int socket);

}  // namespace castport::link::firewall
