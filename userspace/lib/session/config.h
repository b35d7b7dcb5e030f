// SPDX-License-Identifier: MIT
// Converts the user's settings to the structures that sessions and links take.
#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "userspace/lib/session/launcher.h"
#include "userspace/lib/session/transport_set.h"
#include "userspace/lib/settings/config_file.h"

namespace castport::connection {

HostOptions make_host_options(const settings::Values& values);
LinkConfig make_link_config(const settings::Values& values);
Target make_target(std::string name_or_address, const settings::Values& values);

}  // namespace castport::connection

namespace castport::daemon {

// The contents of castport.toml. lib/settings/table.h describes each setting.
struct Config {
    struct Autoconnect {
        connection::Target target;  // has an empty name if the daemon should not connect by itself
        std::chrono::milliseconds first_delay;
        std::chrono::milliseconds longest_delay;
        std::chrono::milliseconds reconnect_time;
    };

    settings::Values values = settings::Values::for_daemon();

    std::string path;  // empty for the default file

    HostOptions host = connection::make_host_options(values);
    std::string user = values.text("session.user");
    std::vector<std::string> groups = values.list("session.groups");
    connection::LinkConfig link = connection::make_link_config(values);
    Autoconnect autoconnect{
        .target = connection::make_target(values.text("autoconnect.sink"), values),
        .first_delay = values.duration("autoconnect.first-delay"),
        .longest_delay = values.duration("autoconnect.longest-delay"),
        .reconnect_time = values.duration("autoconnect.reconnect-time")};
};

using settings::config_path;

// Fails as settings::read_config_file() does, and likewise needs a build with the daemon.
inline Result<Config> load_config(const std::string& chosen) {
    return settings::read_config_file(chosen).map([&](settings::Values values) {
        return Config{std::move(values), chosen};
    });
}

}  // namespace castport::daemon
