// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <memory>

#include "userspace/lib/base/result.h"

struct nl_sock;

namespace castport::link::iwd {

// iwd configures a group like any other network, so a sink's DHCP server can give us a wide subnet
// and a default route that beats the real one. This class leaves the group's interface with one
// route, to the sink. That route disappears with the interface.
class RouteGuard {
public:
    static Result<RouteGuard> start(unsigned interface, in_addr sink);

    // Readable when a route has changed. iwd adds its routes again when it renews the lease.
    int fd() const;
    // Does not block.
    Result<> check();

private:
    using Socket = std::unique_ptr<nl_sock, void (*)(nl_sock*)>;

    RouteGuard(unsigned interface, in_addr sink);
    int add_route_to_sink() const;
    int remove_other_routes() const;

    unsigned interface_;
    in_addr sink_;
    Socket requests_;
    Socket changes_;
};

}  // namespace castport::link::iwd
