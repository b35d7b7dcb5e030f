// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/sps.h"

#include <algorithm>
#include <array>

namespace castport::h264 {
namespace {

void skip_scaling_list(BitReader& reader, int size) {
    uint8_t scale = 8;
    for (int i = 0; i < size && scale != 0; ++i)
        scale += reader.se();
}

}  // namespace

Sps read_sps_up_to_vui(BitReader& reader) {
    constexpr auto kHighProfiles =
        std::to_array<uint32_t>({44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244});
    reader.take(8);
    const uint32_t profile = reader.take(8);
    reader.take(16);  // constraints, level
    reader.ue();      // id
    if (std::ranges::binary_search(kHighProfiles, profile)) {
        const bool full_chroma = reader.ue() == 3;
        reader.take(full_chroma ? 1 : 0);
        reader.skip_ue(2);  // bit depths
        reader.flag();
        const int lists = !reader.flag() ? 0 : full_chroma ? 12 : 8;
        for (int list = 0; list < lists; ++list)
            skip_scaling_list(reader, !reader.flag() ? 0 : list < 6 ? 16 : 64);
    }
    Sps sps;
    sps.frame_num_bits = reader.ue() + 4;
    sps.pic_order_cnt_type = reader.ue();
    if (sps.pic_order_cnt_type == 0) {
        reader.ue();
    } else if (sps.pic_order_cnt_type == 1) {
        reader.flag();
        reader.skip_ue(2);
        reader.skip_ue(reader.ue());
    }
    sps.max_num_ref_frames = reader.ue();
    reader.flag();
    reader.skip_ue(2);                      // size
    reader.take(reader.flag() ? 1 : 2);     // frames or fields, direct_8x8_inference_flag
    reader.skip_ue(reader.flag() ? 4 : 0);  // cropping
    return sps;
}

}  // namespace castport::h264
