// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "userspace/lib/base/result.h"

namespace castport::link {

// NetworkManager removes any group on its radios that starts while it is not itself connecting to a
// peer. So there it is asked to connect, with addresses left to us. It then keeps the group that
// starts within 45 s, whoever formed it.
//
// Its connection ends with this object, or with the process.
class NetworkManager {
public:
    using Deadline = std::chrono::steady_clock::time_point;

    // Null unless it runs and manages that radio.
    static std::unique_ptr<NetworkManager> of(const std::string& interface);
    virtual ~NetworkManager() = default;

    // Returns once wpa_supplicant has its request, which is always one to pair by push button.
    virtual Result<> connect(const std::string& peer, std::span<const uint8_t> subelements,
                             Deadline deadline, int cancel) = 0;
    // Until it is done with the group that has started, and would not remove our address.
    virtual Result<> await_adoption(Deadline deadline, int cancel) = 0;
};

}  // namespace castport::link
