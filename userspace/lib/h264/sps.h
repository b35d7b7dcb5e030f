// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>

#include "userspace/lib/h264/bit_reader.h"

namespace castport::h264 {

// The fields of an SPS that Castport uses. They are not checked against H.264's ranges.
struct Sps {
    uint32_t frame_num_bits = 0;
    uint32_t pic_order_cnt_type = 0;
    uint32_t max_num_ref_frames = 0;
};

// Reads H.264 7.3.2.1.1, from the NAL header to just before vui_parameters_present_flag.
Sps read_sps_up_to_vui(BitReader& reader);

}  // namespace castport::h264
