// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "tests/radio/fixture.h"

namespace castport::test {

class SystemBus {
public:
    SystemBus();

private:
    std::optional<Program> daemon_;
};

// NetworkManager, with wlan0 on an access point that the third radio runs on channel 6. The system
// bus must be running, and the source's wpa_supplicant must be on it.
class HomeNetwork {
public:
    explicit HomeNetwork(const Scratch& scratch);
    ~HomeNetwork();

    // Whether wlan0 has kept its carrier and its default route, and reaches the access point.
    testing::AssertionResult is_undisturbed() const;

private:
    std::optional<Program> manager_;
    std::string carrier_changes_;
    std::string default_route_;
};

}  // namespace castport::test
