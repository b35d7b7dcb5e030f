// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <optional>

#include "userspace/lib/link/nl80211.h"

namespace castport::connection {

// Turns nl80211's cumulative counters for a station into the link's statistics since the last
// update (CHUNK14).
class DataRateMeter {
public:
    castport_data_rate update(const link::Station& now);

private:
    std::optional<link::Station> before_;
};

}  // namespace castport::connection
