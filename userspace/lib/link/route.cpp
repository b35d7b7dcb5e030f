// SPDX-License-Identifier: MIT
#include "userspace/lib/link/route.h"

#include <fmt/format.h>
#include <glib.h>
#include <ifaddrs.h>
#include <linux/ip.h>
#include <net/if.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/route/link/inet.h>
#include <netlink/route/rule.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "userspace/lib/base/text.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/netlink.h"

namespace castport::link {
namespace {

constexpr int kStrictFilter = 1;
constexpr int kLooseFilter = 2;

struct RouteEntry {
    unsigned interface = 0;
    int prefix_length = 0;
    bool local = false;
};

// The entry that the kernel's rules and tables give for `sink`. If `interface` is not 0, routes
// through other interfaces are passed over.
std::optional<RouteEntry> look_up_route(in_addr sink, unsigned interface = 0) {
    struct {
        rtmsg header{.rtm_family = AF_INET, .rtm_dst_len = 32, .rtm_flags = RTM_F_FIB_MATCH};
        rtattr destination_header{RTA_LENGTH(sizeof(in_addr)), RTA_DST};
        in_addr destination{};
        rtattr interface_header{RTA_LENGTH(sizeof(uint32_t)), RTA_OIF};
        uint32_t interface = 0;
    } request{.destination = sink, .interface = interface};
    const auto socket = open_netlink(NETLINK_ROUTE);
    if (!socket || nl_send_simple(socket.get(), RTM_GETROUTE, 0, &request, sizeof request) < 0)
        return std::nullopt;
    sockaddr_nl from{};
    g_autofree unsigned char* bytes = nullptr;
    const int size = nl_recv(socket.get(), &from, &bytes, nullptr);
    auto* reply = reinterpret_cast<nlmsghdr*>(bytes);
    if (size <= 0 || nlmsg_ok(reply, size) == 0 || reply->nlmsg_type != RTM_NEWROUTE)
        return std::nullopt;
    const auto* route = static_cast<const rtmsg*>(nlmsg_data(reply));
    const nlattr* output = nlmsg_find_attr(reply, sizeof(rtmsg), RTA_OIF);
    return RouteEntry{output != nullptr ? nla_get_u32(output) : interface, route->rtm_dst_len,
                      route->rtm_type == RTN_LOCAL};
}

struct Candidate {
    std::string name;
    bool tunnel = false;
    bool on_subnet = false;  // the sink is on one of its subnets
};

// The running interfaces that have an IPv4 address.
std::vector<Candidate> list_candidates(in_addr sink) {
    ifaddrs* list = nullptr;
    if (getifaddrs(&list) < 0)
        return {};
    const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> owner(list, freeifaddrs);
    const auto bits = [](const sockaddr* address) {
        return reinterpret_cast<const sockaddr_in*>(address)->sin_addr.s_addr;
    };
    std::vector<Candidate> candidates;
    for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
        if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != AF_INET ||
            (entry->ifa_flags & IFF_RUNNING) == 0)
            continue;
        // An alias is listed as "eth0:1".
        const std::string label = entry->ifa_name;
        const std::string name = label.substr(0, label.find(':'));
        auto known = std::ranges::find(candidates, name, &Candidate::name);
        if (known == candidates.end())
            known = candidates.insert(known, {name, (entry->ifa_flags & IFF_POINTOPOINT) != 0});
        known->on_subnet |= ((bits(entry->ifa_addr) ^ sink.s_addr) & bits(entry->ifa_netmask)) == 0;
    }
    return candidates;
}

tl::unexpected<Error> route_forbidden(const std::string& interface, in_addr sink) {
    return fail(fmt::format("a routing rule or route forbids traffic to {} on {}, as a VPN's kill "
                            "switch does; see `ip rule`, and allow local networks in the VPN's "
                            "settings",
                            Endpoint{sink}.host(), interface),
                EACCES);
}

int reverse_path_setting(const std::string& interface) {
    const auto text = read_file(fmt::format("/proc/sys/net/ipv4/conf/{}/rp_filter", interface), 16);
    return text ? parse_number<int>(trim(*text)).value_or(0) : 0;
}

bool filters_strictly(const std::string& interface) {
    return std::max(reverse_path_setting("all"), reverse_path_setting(interface)) == kStrictFilter;
}

}  // namespace

Result<InterfaceBinding> choose_interface(in_addr sink) {
    const auto usual = look_up_route(sink);
    if (usual && usual->local)
        return InterfaceBinding();

    unsigned best = 0;
    std::tuple<int, bool, bool> best_rank;
    int on_subnet = 0;
    Result<> allowed;
    for (const Candidate& candidate : list_candidates(sink)) {
        const unsigned index = if_nametoindex(candidate.name.c_str());
        const auto route = index != 0 ? look_up_route(sink, index) : std::nullopt;
        const bool neighbour = candidate.on_subnet && !candidate.tunnel;
        if (!route && neighbour)
            allowed = route_forbidden(candidate.name, sink);
        if (!route)
            continue;
        on_subnet += neighbour ? 1 : 0;
        // OpenVPN takes the default route's place with two routes of length 1.
        const std::tuple rank(route->prefix_length > 1 ? route->prefix_length : 0,
                              !candidate.tunnel, usual && usual->interface == index);
        if (best == 0 || rank > best_rank) {
            best = index;
            best_rank = rank;
        }
    }
    if (!allowed && on_subnet == 0)
        return fail(allowed.error());
    // If two interfaces are on one network, the sink's packets may arrive on either.
    const bool is_usual = usual && usual->interface == best;
    return InterfaceBinding{.index = best, .receives_on_any = on_subnet > 1 && is_usual};
}

Result<> check_route(const std::string& interface, in_addr sink) {
    const unsigned index = if_nametoindex(interface.c_str());
    if (index != 0 && has_policy_routing() && !look_up_route(sink, index))
        return route_forbidden(interface, sink);
    return {};
}

bool has_policy_routing() {
    const auto socket = open_netlink(NETLINK_ROUTE);
    nl_cache* rules = nullptr;
    if (!socket || rtnl_rule_alloc_cache(socket.get(), AF_INET, &rules) < 0)
        return false;
    const NetlinkPtr<nl_cache> owner(rules);
    // libnl lists the rules of every family, whichever it is asked for. The kernel has three rules
    // of its own for IPv4.
    int count = 0;
    for (nl_object* rule = nl_cache_get_first(rules); rule != nullptr;
         rule = nl_cache_get_next(rule))
        count += rtnl_rule_get_family(reinterpret_cast<rtnl_rule*>(rule)) == AF_INET ? 1 : 0;
    return count > 3;
}

// This uses netlink, because /proc/sys is read-only for the daemon.
void loosen_reverse_path(const std::string& interface) {
    if (!filters_strictly(interface))
        return;
    const auto socket = open_netlink(NETLINK_ROUTE);
    const NetlinkPtr<rtnl_link> link(rtnl_link_alloc());
    const NetlinkPtr<rtnl_link> change(rtnl_link_alloc());
    if (!socket || !link || !change)
        return;
    rtnl_link_set_ifindex(link.get(), static_cast<int>(if_nametoindex(interface.c_str())));
    int error = rtnl_link_inet_set_conf(change.get(), IPV4_DEVCONF_RP_FILTER, kLooseFilter);
    if (error == 0)
        error = rtnl_link_change(socket.get(), link.get(), change.get(), 0);
    kLog.debug("loosening the reverse-path filter of {}: {}", interface, nl_geterror(error));
}

Result<> check_reverse_path(const std::string& interface, in_addr sink) {
    const auto usual = look_up_route(sink);
    if (!usual || interface_name(usual->interface) == interface || !filters_strictly(interface))
        return {};
    return fail(fmt::format("the strict reverse-path filter of {0} drops the TV's packets, because "
                            "{1} has the route to the TV; run `sudo sysctl "
                            "net/ipv4/conf/{0}/rp_filter=2`",
                            interface, interface_name(usual->interface)),
                EHOSTUNREACH);
}

in_addr address_of(const std::string& interface) {
    const Fd any(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    ifreq request{};
    interface.copy(request.ifr_name, IFNAMSIZ - 1);
    sockaddr_in address{};
    if (ioctl(any.get(), SIOCGIFADDR, &request) == 0)
        std::memcpy(&address, &request.ifr_addr, sizeof address);
    return address.sin_addr;
}

std::string interface_name(unsigned index) {
    std::array<char, IF_NAMESIZE> name{};
    return if_indextoname(index, name.data()) != nullptr ? name.data() : "";
}

}  // namespace castport::link
