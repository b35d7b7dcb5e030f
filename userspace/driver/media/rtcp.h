// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/driver/media/link_meter.h"
#include "userspace/lib/base/socket.h"

namespace castport::driver {

// Takes the datagrams that wait on an RTCP socket, and gives what `sink` reports of our stream.
std::vector<LinkMeter::Report> read_reports(const Fd& socket, const Endpoint& sink, uint32_t ssrc);

}  // namespace castport::driver
