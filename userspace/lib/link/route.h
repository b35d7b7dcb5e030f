// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/socket.h"

// Keeping a session on its link, whatever a VPN does to the routing tables.
namespace castport::link {

// Chooses the interface by which to reach a sink on the same network. That is the one with the most
// specific route, and a tunnel only if no other is as good. A sink on this machine gets no binding.
// Fails as check_route() does.
Result<InterfaceBinding> choose_interface(in_addr sink);

// Fails with EACCES if the routing rules forbid traffic to a sink that is on the interface's
// subnet. The kernel would let a bound socket ignore them.
Result<> check_route(const std::string& interface, in_addr sink);

// Whether there are routing rules besides the kernel's own three.
bool has_policy_routing();

// A strict reverse-path filter drops the sink's packets while a VPN has the route to the sink.
// This is only for an interface that disappears with the session, so it is never undone.
void loosen_reverse_path(const std::string& interface);
// Fails, with the remedy, if the interface's reverse-path filter drops the sink's packets.
Result<> check_reverse_path(const std::string& interface, in_addr sink);

// The interface's first IPv4 address, or INADDR_ANY.
in_addr address_of(const std::string& interface);
// The interface's name, or an empty string.
std::string interface_name(unsigned index);

}  // namespace castport::link
