// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>

#include "userspace/lib/link/link.h"

// Wi-Fi Direct through wpa_supplicant, by its control sockets or by D-Bus.
namespace castport::link {

struct DirectConfig {
    std::string interface;  // empty for the first interface that supports Wi-Fi Direct
    std::string control_folder = "/run/wpa_supplicant";
    // Holds our sockets and the journal. wpa_supplicant must see this folder at the same path.
    std::string runtime_folder = "/run/castport";
    std::string state_folder = "/var/lib/castport";  // holds the pairings
    std::string device_name = "Castport";
    // "auto" is a PC, and a smartphone for sinks that do not answer a PC. Empty changes nothing.
    std::string device_type = "auto";
    int go_intent = 7;  // 0 to 15: how much we want to own the group
    uint16_t rtsp_port = 7236;
    double timeout_factor = 1;  // multiplies every time limit
};

// The transport contacts wpa_supplicant only when it is used, so wpa_supplicant may start or
// restart at any time.
std::unique_ptr<Transport> make_direct_transport(DirectConfig config);

}  // namespace castport::link
