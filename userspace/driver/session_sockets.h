// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/host_port.h"
#include "userspace/lib/base/socket.h"

// The sockets to which the sink sends. They have the RTSP socket's address and interface. Their
// ports are fixed, so that a firewall's rule can name them. If a port is in use, a free one takes
// its place and the user is told.
namespace castport::driver {

Result<RtpSockets> open_rtp_sockets(HostPort& host, int rtsp_socket, uint16_t port);
Result<Fd> open_input_listener(HostPort& host, int rtsp_socket, uint16_t port);

}  // namespace castport::driver
