// SPDX-License-Identifier: MIT
#include "userspace/lib/link/iwd/routes.h"

#include <fmt/format.h>
#include <netlink/netlink.h>
#include <netlink/route/route.h>

#include <cstring>

#include "userspace/lib/link/log.h"

namespace castport::link::iwd {
namespace {

Result<> from_netlink(int status) {
    if (status >= 0)
        return {};
    return fail(fmt::format("cannot set the link's routes: {}{}", nl_geterror(status),
                            status == -NLE_PERM ? "; that needs CAP_NET_ADMIN" : ""));
}

}  // namespace

RouteGuard::RouteGuard(unsigned interface, in_addr sink)
    : interface_(interface),
      sink_(sink),
      requests_(nl_socket_alloc(), nl_socket_free),
      changes_(nl_socket_alloc(), nl_socket_free) {}

Result<RouteGuard> RouteGuard::start(unsigned interface, in_addr sink) {
    RouteGuard guard(interface, sink);
    int status = guard.requests_ && guard.changes_ ? 0 : -NLE_NOMEM;
    if (status >= 0)
        status = nl_connect(guard.requests_.get(), NETLINK_ROUTE);
    if (status >= 0)
        status = nl_connect(guard.changes_.get(), NETLINK_ROUTE);
    if (status >= 0)
        status = nl_socket_add_membership(guard.changes_.get(), RTNLGRP_IPV4_ROUTE);
    if (status >= 0)
        status = guard.add_route_to_sink();
    if (status >= 0)
        status = guard.remove_other_routes();
    return from_netlink(status).map([&] { return std::move(guard); });
}

int RouteGuard::fd() const {
    return nl_socket_get_fd(changes_.get());
}

Result<> RouteGuard::check() {
    bool changed = false;
    // ENOBUFS means that some notifications were lost.
    while (recv(fd(), nullptr, 0, MSG_DONTWAIT | MSG_TRUNC) >= 0 || errno == ENOBUFS)
        changed = true;
    return changed ? from_netlink(remove_other_routes()) : Result<>();
}

int RouteGuard::add_route_to_sink() const {
    const std::unique_ptr<rtnl_route, decltype(&rtnl_route_put)> route(rtnl_route_alloc(),
                                                                       rtnl_route_put);
    const std::unique_ptr<nl_addr, decltype(&nl_addr_put)> sink(
        nl_addr_build(AF_INET, &sink_, sizeof sink_), nl_addr_put);
    rtnl_nexthop* hop = route && sink ? rtnl_route_nh_alloc() : nullptr;
    if (hop == nullptr)
        return -NLE_NOMEM;
    rtnl_route_nh_set_ifindex(hop, int(interface_));
    rtnl_route_add_nexthop(route.get(), hop);
    rtnl_route_set_dst(route.get(), sink.get());
    rtnl_route_set_scope(route.get(), RT_SCOPE_LINK);
    const int status = rtnl_route_add(requests_.get(), route.get(), 0);
    return status == -NLE_EXIST ? 0 : status;
}

int RouteGuard::remove_other_routes() const {
    nl_cache* routes = nullptr;
    if (const int status = rtnl_route_alloc_cache(requests_.get(), AF_INET, 0, &routes); status < 0)
        return status;
    const std::unique_ptr<nl_cache, decltype(&nl_cache_free)> owner(routes, nl_cache_free);
    for (nl_object* item = nl_cache_get_first(routes); item; item = nl_cache_get_next(item)) {
        auto* route = reinterpret_cast<rtnl_route*>(item);
        if (rtnl_route_get_table(route) != RT_TABLE_MAIN || rtnl_route_get_nnexthops(route) != 1 ||
            rtnl_route_nh_get_ifindex(rtnl_route_nexthop_n(route, 0)) != int(interface_))
            continue;
        const nl_addr* to = rtnl_route_get_dst(route);
        if (nl_addr_get_prefixlen(to) == 32 &&
            std::memcmp(nl_addr_get_binary_addr(to), &sink_, sizeof sink_) == 0)
            continue;
        kLog.debug("removing a route to a /{} from the group", nl_addr_get_prefixlen(to));
        // Any other error means that the route or the interface has gone already.
        if (rtnl_route_delete(requests_.get(), route, 0) == -NLE_PERM)
            return -NLE_PERM;
    }
    return 0;
}

}  // namespace castport::link::iwd
