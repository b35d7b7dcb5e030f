// SPDX-License-Identifier: MIT
#pragma once

#include <netinet/in.h>

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/lib/link/direct/message.h"

// The kernel's side of a group's interface.
namespace castport::link {

struct Netdev {
    std::string name;
    unsigned index = 0;
};
std::vector<Netdev> list_netdevs();

// A /24 that none of our interfaces uses: we are .1 and the peer is .2.
Result<Addresses> pick_owner_addresses();
// Checks the addresses that a peer chose. Fails if a route to them could divert other traffic.
Result<> check_offered(const Addresses& addresses);
// The same for a client whose address another program has assigned to the interface already.
Result<> check_assigned(const std::string& interface, in_addr theirs);

// An owner gets a /24. A client gets a route to its peer only, whatever netmask the peer proposed.
Result<> add_address(unsigned interface, const Addresses& addresses, bool owner);
void remove_address(unsigned interface, const Addresses& addresses, bool owner);

// Router advertisements would let the peer become our default route. Needs a writable /proc/sys.
void disable_ipv6(const std::string& interface);

std::string to_string(in_addr address);

}  // namespace castport::link
