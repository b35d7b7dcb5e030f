// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <memory>

#include "userspace/lib/link/direct/direct.h"

// Wi-Fi Direct through whichever Wi-Fi service is running.
namespace castport::link {

enum class WifiService : uint8_t { Supplicant, Iwd };

// Looks at what is running now, and starts nothing. The answer is Supplicant if nothing is running.
WifiService choose_wifi_service(const DirectConfig& config);

// Chooses the service again for each scan and each connection.
std::unique_ptr<Transport> make_wifi_direct_transport(DirectConfig config);

}  // namespace castport::link
