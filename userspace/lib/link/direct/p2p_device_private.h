// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/link/direct/p2p_device.h"

// The two implementations of P2pDevice, and the errors that they share.
namespace castport::link {

// Fails with ENODEV if there is no socket, and with ETIMEDOUT if the first reply does not come
// within `first_reply_limit`.
Result<std::unique_ptr<P2pDevice>> open_control_device(const DirectConfig& config,
                                                       const WpaAccess& access,
                                                       std::chrono::milliseconds first_reply_limit);
std::unique_ptr<P2pDevice> reopen_control_device(const P2pDevice::Id& id, const WpaAccess& access);

// Returns null if wpa_supplicant is not on the system bus, or has no radio to offer there.
Result<std::unique_ptr<P2pDevice>> open_bus_device(const DirectConfig& config,
                                                   const WpaAccess& access);
std::unique_ptr<P2pDevice> reopen_bus_device(const P2pDevice::Id& id, const WpaAccess& access);

Error radio_lacks_p2p(const std::string& interface);
Error radio_is_off(const std::string& interface);
Error p2p_is_on_another_radio(const std::string& interface, const std::string& other);
Error built_without_wifi_display();

}  // namespace castport::link
