// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <array>
#include <cstdint>

namespace castport {

// Works out the bit rate to recommend (CHUNK14). A queue that stands, here or on the way, or heavy
// loss, means that the link is full, and what arrives meanwhile is what it carries. Otherwise the
// rate creeps up to that again, and beyond it the faster the longer nothing has gone wrong. Light
// loss is taken for the radio's noise, which a lower rate would not cure.
class RateEstimator {
public:
    void add(const castport_link_sample& sample);

    // Once a second, with the owner's figures, whose rate is the ceiling. 0 means no known limit.
    uint64_t recommend(const castport_data_rate& link);

private:
    struct Evidence {
        castport_link_sample latest{};
        unsigned congested_samples = 0;  // in a row
        double delivered_before = 0;
        bool fresh = false;
    };
    double rate_that_drains(const Evidence& evidence);

    std::array<Evidence, 2> evidence_;  // by CASTPORT_SAMPLE_*
    double rate_ = 0;
    double capacity_ = 0;                 // when the link was last full
    uint32_t usual_lag_us_ = UINT32_MAX;  // the least in any of the sink's reports
    double sent_rate_ = 0;
    unsigned calm_seconds_ = 0;
};

}  // namespace castport
