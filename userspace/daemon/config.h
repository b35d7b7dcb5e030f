// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "userspace/connection/ways.h"
#include "userspace/host/launcher.h"

namespace castport::daemon {

// docs/configuration.md describes each key.
struct Config {
    HostOptions host;
    std::string user = "castport";
    std::vector<std::string> groups{"render", "video", "audio"};
    connection::LinkConfig link;

    struct Autoconnect {
        connection::Target target;  // none without a name
        std::chrono::milliseconds first_delay = std::chrono::seconds(1);
        std::chrono::milliseconds longest_delay = std::chrono::seconds(60);
    } autoconnect;
};

// A failure names the file, the line and the cause. A missing file gives ENOENT.
Result<Config> load_config(const std::string& path);

// Whether the default driver has such a setting, and takes this value for it. An unknown name gives
// ENOENT.
Result<> check_setting(const std::string& name, const std::string& value);

}  // namespace castport::daemon
