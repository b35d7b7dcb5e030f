// SPDX-License-Identifier: MIT
#pragma once

#include <span>
#include <string>
#include <vector>

#include "tests/bench/judge.h"

namespace castport::bench {

// All that is known about one run of a chain.
struct Measurement {
    const Scene& scene;
    uint32_t refresh_hz;
    int begin;                              // the first measured frame
    int end;                                // one past the last measured frame
    std::span<const sink::Time> presented;  // for each frame
    std::span<const sink::Picture> pictures;
    std::span<const Seen> seen;       // for each picture
    double cpu_ms;                    // during the measured frames
    std::span<const sink::Time> due;  // for each picture, the time that its PTS stands for
};

// CPU time, latency, bit rate and picture quality, as members of a JSON object.
std::string figures_as_json(const Measurement& run);
// One line for each picture, warm-up included.
std::string pictures_as_csv(const Measurement& run);

}  // namespace castport::bench
