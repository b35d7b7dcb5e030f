// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>

#include "kernel/uapi/castport.h"

namespace castport::test {

inline constexpr std::array<castport_mode, 2> kModes{{{640, 480, 60}, {1280, 720, 30}}};

inline constexpr std::array<uint8_t, 128> kBareEdid = [] {
    std::array<uint8_t, 128> edid{0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00};
    edid[18] = 1;
    edid[19] = 3;
    edid[127] = 2;
    return edid;
}();

// A monitor with kModes, the first as its target.
inline castport_arrive arrival() {
    return {.list = {.modes_ptr = reinterpret_cast<uintptr_t>(kModes.data()),
                     .num_modes = kModes.size()},
            .target = kModes[0],
            .edid_ptr = reinterpret_cast<uintptr_t>(kBareEdid.data()),
            .edid_size = kBareEdid.size(),
            .monitor_type = CASTPORT_MONITOR_HDMI};
}

}  // namespace castport::test
