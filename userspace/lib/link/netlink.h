// SPDX-License-Identifier: MIT
#pragma once

#include <netlink/netlink.h>
#include <netlink/route/link.h>

#include <memory>

// Owners for libnl's objects.
namespace castport::link {

struct NetlinkDeleter {
    void operator()(nl_sock* socket) const { nl_socket_free(socket); }
    void operator()(nl_cache* cache) const { nl_cache_free(cache); }
    void operator()(rtnl_link* link) const { rtnl_link_put(link); }
};

template <typename T>
using NetlinkPtr = std::unique_ptr<T, NetlinkDeleter>;

// The socket stays in the calling thread's network namespace. Gives null on failure.
inline NetlinkPtr<nl_sock> open_netlink(int protocol) {
    NetlinkPtr<nl_sock> socket(nl_socket_alloc());
    if (socket && nl_connect(socket.get(), protocol) < 0)
        socket.reset();
    return socket;
}

}  // namespace castport::link
