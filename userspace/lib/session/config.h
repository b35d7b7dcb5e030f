// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "userspace/lib/session/launcher.h"
#include "userspace/lib/session/transport_set.h"

namespace castport::daemon {

// docs/configuration.md describes each key.
struct Config {
    HostOptions host{.settings = {{"audio", "auto"}}};
    std::string user = "castport";
    std::vector<std::string> groups{"render", "video", "audio"};
    connection::LinkConfig link;

    struct Autoconnect {
        connection::Target target;  // none without a name
        std::chrono::milliseconds first_delay = std::chrono::seconds(1);
        std::chrono::milliseconds longest_delay = std::chrono::seconds(60);
        // For how long a session is tried again after its link was lost.
        std::chrono::milliseconds reconnect_time = std::chrono::seconds(90);
    } autoconnect;
};

// The file that the user chose, or for an empty choice the usual one.
std::string config_path(const std::string& chosen);
// Only the usual file may be missing. A failure names the file, the line and the cause.
Result<Config> load_config(const std::string& chosen);

}  // namespace castport::daemon
