// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/driver/media/link_meter.h"
#include "userspace/lib/base/socket.h"

namespace castport::driver {

// Reads the datagrams that are waiting on an RTCP socket, and returns the reports from `sink` about
// the stream `ssrc`.
std::vector<LinkMeter::Report> read_reports(const Fd& socket, const Endpoint& sink, uint32_t ssrc);

// Sends a report with no blocks. A stateful firewall then takes the sink's reports for replies, and
// lets them in. The first sender report would do the same, but it is not due for some seconds.
void send_empty_report(const Fd& socket, const Endpoint& sink, uint32_t ssrc,
                       std::string_view cname);

}  // namespace castport::driver
