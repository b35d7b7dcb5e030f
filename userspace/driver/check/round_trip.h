// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>

#include "userspace/driver/media/encoders.h"

namespace castport::driver {

// The result of encoding moving pictures as a session would, and decoding them again.
struct RoundTrip {
    wfd::Mode mode;
    size_t slices = 0;
    bool converted_on_gpu = false;
    bool idr_on_request = false;
    double worst_psnr_db = 0;
    std::chrono::microseconds median_time{};  // from a frame to its last slice
};

Result<RoundTrip> run_round_trip(const Encoder& encoder);

}  // namespace castport::driver
