// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>

#include "userspace/lib/h264/bit_writer.h"

namespace castport::h264 {

// H.264 9.2. `levels` are in scan order: the 16 of a block, its 15 without DC, or the 4 of chroma
// DC. Each is within 2063. Chroma DC ignores `nc`. Returns how many levels are not zero.
int put_levels(BitWriter& bits, std::span<const int16_t> levels, int nc);
// The same, faster, for a block whose levels are all zero. It is not for chroma DC.
void put_no_levels(BitWriter& bits, int nc);

// coded_block_pattern, by table 9-4.
void put_block_pattern(BitWriter& bits, int pattern, bool intra);

}  // namespace castport::h264
