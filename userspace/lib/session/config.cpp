// SPDX-License-Identifier: MIT
#include "userspace/lib/session/config.h"

#include <glib.h>

namespace castport::connection {
namespace {

// The host name without its domain, unless this computer has no name of its own.
std::string default_name() {
    const std::string_view full = g_get_host_name();
    const std::string name(full.substr(0, full.find('.')));
    const bool usable = !name.empty() && name != "localhost" && name != "(none)" &&
                        g_utf8_validate(name.c_str(), -1, nullptr);
    return usable ? name : "Castport";
}

}  // namespace

HostOptions make_host_options(const settings::Values& values) {
    const std::string device = values.text("session.device");
    return {.source = values.text("session.source"),
            .loop = values.boolean("session.loop"),
            .node = device.empty() ? kDefaultControlNode : device,
            .driver = values.text("session.driver"),
            .settings = values.for_driver(),
            .trace_path = values.text("session.trace"),
            .transcript_path = values.text("session.transcript")};
}

LinkConfig make_link_config(const settings::Values& values) {
    LinkConfig config;
    config.scan_time = values.duration("link.scan-time");
    const std::string name = values.text("link.name");
    config.network.name = config.direct.device_name = name.empty() ? default_name() : name;
    config.network.rtsp_port = config.direct.rtsp_port = values.integer("link.rtsp-port");
    config.network.timeout_factor = config.direct.timeout_factor =
        values.number("link.link-timeout-factor");
    config.use_network = values.boolean("network.enabled");
    config.use_direct = values.boolean("direct.enabled");
    config.direct.interface = values.text("direct.interface");
    config.direct.go_intent = static_cast<int>(values.integer("direct.go-intent"));
    config.direct.device_type = values.text("direct.device-type");
    config.direct.control_folder = values.text("direct.control-folder");
    config.direct.runtime_folder = values.text("direct.runtime-folder");
    config.direct.state_folder = values.text("direct.state-folder");
    return config;
}

Target make_target(std::string name_or_address, const settings::Values& values) {
    Target target{.name_or_address = std::move(name_or_address),
                  .options = {.use_pin = values.boolean("direct.pin")}};
    if (const std::string transport = values.text("autoconnect.transport"); !transport.empty())
        target.transport =
            transport == "direct" ? link::TransportKind::Direct : link::TransportKind::Network;
    return target;
}

}  // namespace castport::connection
