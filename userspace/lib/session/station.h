// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <optional>

#include "userspace/lib/link/nl80211.h"

namespace castport::connection {

// Turns a station's running counters into the link's figures for each second (CHUNK14).
class StationWatch {
public:
    castport_data_rate update(const link::Station& now);

private:
    std::optional<link::Station> before_;
};

}  // namespace castport::connection
