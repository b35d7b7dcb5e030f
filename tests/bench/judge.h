// SPDX-License-Identifier: MIT
#pragma once

#include <span>
#include <vector>

#include "tests/bench/workload.h"
#include "userspace/programs/castport-sink/picture_assembler.h"
#include "wfd/mode.h"

namespace castport::bench {

// What the sink made of one picture.
struct Seen {
    int frame;             // that it shows
    double squared_error;  // for each luma sample
};

// Decodes with ffmpeg, and tells by its pixels alone which frame each picture shows. `presented`
// has each frame's time.
std::vector<Seen> judge(const std::vector<sink::Picture>& pictures, const Workload& workload,
                        const wfd::Mode& mode, std::span<const sink::Time> presented);

}  // namespace castport::bench
