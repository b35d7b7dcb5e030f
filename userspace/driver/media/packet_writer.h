// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>
#include <sys/socket.h>

#include <span>
#include <vector>

#include "userspace/lib/base/socket.h"

namespace castport::driver {

// Sends RTP packets to one address. Unlike udpsink, it connects the socket, which spares the kernel
// a search for the route of every packet.
class PacketWriter {
public:
    // The socket must outlive the writer.
    PacketWriter(const Fd& socket, const Endpoint& to);

    // Sends each buffer as a datagram, and waits while the socket is full. A packet that the kernel
    // refuses is lost like any other. Returns false if cancel() ends a wait. Calls must not
    // overlap.
    bool write(GstBufferList* packets);
    // Ends a wait in write(), now or later. Any thread may call this.
    void cancel() { cancelled_.set(); }

private:
    void map(GstBufferList* packets);
    bool send(std::span<mmsghdr> messages) const;

    const int socket_;
    sockaddr_in to_;
    bool is_connected_ = false;
    Event cancelled_;
    // These are kept only for their memory.
    std::vector<GstMapInfo> maps_;
    std::vector<iovec> pieces_;
    std::vector<mmsghdr> messages_;
};

}  // namespace castport::driver
