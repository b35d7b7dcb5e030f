// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/p2p_device_private.h"

namespace castport::link {

Result<std::unique_ptr<P2pDevice>> open_bus_device(const DirectConfig& /*config*/,
                                                   const WpaAccess& /*access*/) {
    return nullptr;
}

Result<std::string> find_bus_radio(const DirectConfig& /*config*/, const WpaAccess& /*access*/) {
    return "";
}

std::unique_ptr<P2pDevice> reopen_bus_device(const P2pDevice::Id& /*id*/,
                                             const WpaAccess& /*access*/) {
    return nullptr;
}

}  // namespace castport::link
