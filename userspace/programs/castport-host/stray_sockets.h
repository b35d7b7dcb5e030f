// SPDX-License-Identifier: MIT
#pragma once

namespace castport {

// Binds the sockets of a driver that does not bind them itself to the RTSP socket's interface. It
// takes the sockets that have the link's local address or are connected to the sink. Any other
// socket may have nothing to do with the sink, and is left alone.
void bind_stray_sockets(int rtsp_socket);

}  // namespace castport
