// SPDX-License-Identifier: MIT
#include "gst-plugins/source/standalone_monitor.h"

#include "userspace/lib/port/kernel_port.h"
#include "wfd/edid.h"

namespace castport {

Result<std::unique_ptr<Port>> plug_standalone_monitor(const std::string& node,
                                                      const wfd::Mode& mode) {
    auto port = open_kernel_port(node);
    if (!port)
        return port;
    const castport_mode target{static_cast<uint16_t>(mode.width),
                               static_cast<uint16_t>(mode.height),
                               static_cast<uint16_t>(mode.refresh_hz)};
    const Monitor monitor{.modes = {target},
                          .target = target,
                          .edid = wfd::build_edid("castportsrc", std::span(&mode, 1)),
                          .flags = CASTPORT_MONITOR_FLAG_EDID_SUPPLIED};
    Port& context = **port;
    return context.set_state(CASTPORT_STATE_START_PENDING)
        .and_then([&] { return context.set_state(CASTPORT_STATE_STARTED); })
        .and_then([&] { return context.set_reader(ReaderAbilities::all()); })
        .and_then([&] { return context.arrive(monitor); })
        .map([&] { return std::move(*port); });
}

}  // namespace castport
