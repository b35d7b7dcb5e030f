// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <cstdint>

namespace castport::driver {

// How the stream is laid out, where sinks differ.
struct Wire {
    std::chrono::milliseconds pts_lead{50};
    bool lpcm_descriptor = true;
    bool frame_marker = true;  // where the sink has Microsoft's extensions
    uint32_t padding_kbps = 0;
};

}  // namespace castport::driver
