// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "userspace/lib/link/link.h"

namespace castport::link {

struct NetworkConfig {
    std::string name = "Castport";  // ours, in UTF-8, which the sink may show
    uint16_t rtsp_port = 7236;      // 0 picks a free one
    double timeout_factor = 1;      // multiplies every timeout
};

// Miracast over Infrastructure, without PIN or encryption. Scanning needs Avahi; connecting does
// not, and takes "IPv4" or "IPv4:port" as the sink's address.
std::unique_ptr<Transport> make_network_transport(NetworkConfig config);

}  // namespace castport::link
