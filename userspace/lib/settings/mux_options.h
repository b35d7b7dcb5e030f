// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>

namespace castport::driver {

// The details of the transport stream and its RTP packets in which sinks differ. table.h describes
// the setting behind each member.
struct MuxOptions {
    bool lpcm_descriptor = false;
    bool frame_marker = false;
    uint32_t padding_kbps = 0;
};

}  // namespace castport::driver
