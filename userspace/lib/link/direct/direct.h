// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "userspace/lib/link/link.h"

// Wi-Fi Direct through wpa_supplicant's control interface.
namespace castport::link {

struct DirectConfig {
    std::string interface;  // empty: the first that can do Wi-Fi Direct
    std::string control_folder = "/run/wpa_supplicant";
    // Our sockets and the journal. wpa_supplicant must see it under the same name.
    std::string runtime_folder = "/run/castport";
    std::string state_folder = "/var/lib/castport";  // the pairings
    std::string device_name = "Castport";
    std::string device_type = "10-0050F204-5";  // some adapters answer only a smartphone
    int go_intent = 7;                          // 0 to 15: how much we want to own the group
    uint16_t rtsp_port = 7236;
    double patience = 1;  // multiplies every time limit
};

// Touches nothing until it is used, so wpa_supplicant may start or restart at any time.
std::unique_ptr<Transport> make_direct_transport(DirectConfig config);

// The sinks that we hold a key for, with the names that they had then.
Result<std::vector<Sink>> list_pairings(const DirectConfig& config);
// Fails with ENOENT where there is no such pairing.
Result<> forget(const DirectConfig& config, const std::string& address);

// Undoes what a process that crashed left behind. Leaves a living process's link alone.
Result<> recover(const DirectConfig& config);

}  // namespace castport::link
