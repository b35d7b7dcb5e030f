// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "userspace/lib/base/result.h"
#include "userspace/lib/base/wait.h"

namespace castport::link {

// NetworkManager removes any group that starts on one of its radios unless NetworkManager is itself
// connecting to a peer. So we ask it to connect, and to leave the IP addresses to us. It then keeps
// any group that starts within 45 s, whoever formed that group. NetworkManager's connection ends
// when this object is destroyed or the process ends.
class NetworkManager {
public:
    // Returns null unless NetworkManager is running and manages that radio.
    static std::unique_ptr<NetworkManager> of(const std::string& interface);
    virtual ~NetworkManager() = default;

    // Returns once wpa_supplicant has received NetworkManager's request, which always asks for
    // push-button pairing.
    virtual Result<> connect(const std::string& peer, std::span<const uint8_t> subelements,
                             Deadline deadline, int cancel) = 0;
    // Ends the connection, if there is one. Returns once NetworkManager has cleaned up, because it
    // would otherwise cancel our next request to wpa_supplicant.
    virtual void disconnect() = 0;
    // Waits until NetworkManager has finished configuring the new group. Before that, it would
    // remove our address.
    virtual Result<> await_activation(Deadline deadline, int cancel) = 0;
};

}  // namespace castport::link
