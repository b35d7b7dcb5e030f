// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/netdev.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netlink/netlink.h>
#include <netlink/route/addr.h>

#include <algorithm>
#include <array>
#include <memory>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/link/log.h"

namespace castport::link {
namespace {

// In host order.
struct Subnet {
    uint32_t address;
    uint32_t mask;
    bool overlaps(const Subnet& other) const {
        return ((address ^ other.address) & mask & other.mask) == 0;
    }
};

constexpr uint32_t kHostMask = 0xffffffff;
constexpr uint32_t kOwnerMask = 0xffffff00;
constexpr std::array<Subnet, 4> kPrivate{{
    {0x0a000000, 0xff000000},
    {0xac100000, 0xfff00000},
    {0xc0a80000, 0xffff0000},
    {0xa9fe0000, 0xffff0000},
}};

uint32_t host_order(const sockaddr* address) {
    return ntohl(reinterpret_cast<const sockaddr_in*>(address)->sin_addr.s_addr);
}

struct InterfaceSubnet {
    std::string interface;
    Subnet subnet;
};

std::vector<InterfaceSubnet> list_subnets() {
    ifaddrs* list = nullptr;
    if (getifaddrs(&list) < 0)
        return {};
    const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> owner(list, freeifaddrs);
    std::vector<InterfaceSubnet> subnets;
    for (const ifaddrs* entry = list; entry; entry = entry->ifa_next) {
        if (entry->ifa_addr && entry->ifa_netmask && entry->ifa_addr->sa_family == AF_INET)
            subnets.push_back(
                {entry->ifa_name, {host_order(entry->ifa_addr), host_order(entry->ifa_netmask)}});
    }
    return subnets;
}

// The name of an interface whose subnet overlaps this one, or nothing.
std::string interface_using(const Subnet& subnet, const std::string& ignored = "") {
    for (const InterfaceSubnet& entry : list_subnets()) {
        if (entry.interface != ignored && subnet.overlaps(entry.subnet))
            return entry.interface;
    }
    return {};
}

// Returns the reason why the addresses are unusable, or nothing.
std::optional<Error> find_conflict(const Addresses& addresses, const std::string& ignored) {
    for (const in_addr address : {addresses.theirs, addresses.ours}) {
        const Subnet host{ntohl(address.s_addr), kHostMask};
        if (addresses.ours.s_addr == addresses.theirs.s_addr ||
            std::none_of(kPrivate.begin(), kPrivate.end(),
                         [&](const Subnet& range) { return range.overlaps(host); }))
            return Error{fmt::format("the TV chose {}, which is not a usable private address",
                                     to_string(address)),
                         EADDRNOTAVAIL};
        if (const std::string user = interface_using(host, ignored); !user.empty())
            return Error{fmt::format("the TV chose {}, which belongs to the network on {}; leave "
                                     "that network",
                                     to_string(address), user),
                         EADDRINUSE};
    }
    return std::nullopt;
}

// Returns libnl's error.
int change_address(int (*change)(nl_sock*, rtnl_addr*, int), unsigned interface,
                   const Addresses& addresses, bool owner) {
    using Address = std::unique_ptr<nl_addr, decltype(&nl_addr_put)>;
    const std::unique_ptr<nl_sock, decltype(&nl_socket_free)> socket(nl_socket_alloc(),
                                                                     nl_socket_free);
    const std::unique_ptr<rtnl_addr, decltype(&rtnl_addr_put)> request(rtnl_addr_alloc(),
                                                                       rtnl_addr_put);
    const Address ours(nl_addr_build(AF_INET, &addresses.ours, sizeof(in_addr)), nl_addr_put);
    const Address theirs(nl_addr_build(AF_INET, &addresses.theirs, sizeof(in_addr)), nl_addr_put);
    if (!socket || !request || !ours || !theirs)
        return -NLE_NOMEM;
    if (const int error = nl_connect(socket.get(), NETLINK_ROUTE); error < 0)
        return error;
    rtnl_addr_set_ifindex(request.get(), int(interface));
    rtnl_addr_set_local(request.get(), ours.get());
    if (!owner)
        rtnl_addr_set_peer(request.get(), theirs.get());
    rtnl_addr_set_prefixlen(request.get(), owner ? 24 : 32);
    return change(socket.get(), request.get(), 0);
}

}  // namespace

std::vector<Netdev> list_netdevs() {
    std::vector<Netdev> netdevs;
    if (auto* list = if_nameindex()) {
        for (const auto* entry = list; entry->if_index != 0; ++entry)
            netdevs.push_back({entry->if_name, entry->if_index});
        if_freenameindex(list);
    }
    return netdevs;
}

Result<Addresses> pick_owner_addresses() {
    // Sinks know 192.168.173.0 from Windows. The fallbacks cover all three private ranges.
    for (const uint32_t subnet : {0xc0a8ad00U, 0xc0a8ae00U, 0xac1fad00U, 0x0aadad00U}) {
        if (interface_using({subnet, kOwnerMask}).empty())
            return Addresses{{htonl(subnet + 1)}, {htonl(subnet + 2)}};
    }
    return fail("no private subnet is free for Wi-Fi Direct; leave one of your networks",
                EADDRINUSE);
}

Result<> check_offered(const Addresses& addresses) {
    auto conflict = find_conflict(addresses, "");
    if (!conflict)
        return {};
    conflict->message += conflict->code == EADDRINUSE
                             ? ", or set go-intent to 15"
                             : "; set go-intent to 15 so that this computer chooses the addresses";
    return fail(*conflict);
}

Result<> check_assigned(const std::string& interface, in_addr theirs) {
    for (const InterfaceSubnet& entry : list_subnets()) {
        if (entry.interface != interface)
            continue;
        if (const auto conflict = find_conflict({{htonl(entry.subnet.address)}, theirs}, interface))
            return fail(*conflict);
    }
    return {};
}

Result<> add_address(unsigned interface, const Addresses& addresses, bool owner) {
    kLog.debug("group addresses: ours {}, the peer's {}", to_string(addresses.ours),
               to_string(addresses.theirs));
    if (const int error = change_address(rtnl_addr_add, interface, addresses, owner); error < 0)
        return fail(fmt::format("cannot give the link an address: {}{}", nl_geterror(error),
                                error == -NLE_PERM ? "; that needs CAP_NET_ADMIN" : ""));
    return {};
}

void remove_address(unsigned interface, const Addresses& addresses, bool owner) {
    change_address(rtnl_addr_delete, interface, addresses, owner);
}

void disable_ipv6(const std::string& interface) {
    const std::string path = fmt::format("/proc/sys/net/ipv6/conf/{}/disable_ipv6", interface);
    if (const Fd setting(open(path.c_str(), O_WRONLY | O_CLOEXEC));
        !setting || !write_all(setting.get(), "1"))
        kLog.debug("cannot turn IPv6 off on {}", interface);
}

std::string to_string(in_addr address) {
    return Endpoint{address}.host();
}

}  // namespace castport::link
