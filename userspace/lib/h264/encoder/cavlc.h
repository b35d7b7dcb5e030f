// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>

#include "userspace/lib/h264/bit_writer.h"

namespace castport::h264 {

// One block takes no more than this.
constexpr size_t kMaxBlockBytes = 80;

// H.264 9.2. `levels` are in scan order: the 16 of a block, its 15 without DC, or the 4 of chroma
// DC. Each is within 2063. Bit i of `nonzero` says whether level i is not zero. Chroma DC ignores
// `nc`. Returns how many levels are not zero.
int put_levels(BitCursor& cursor, std::span<const int16_t> levels, uint32_t nonzero, int nc);
// The same, faster, for a block whose levels are all zero. It is not for chroma DC.
void put_no_levels(BitCursor& cursor, int nc);

// coded_block_pattern, by table 9-4.
void put_block_pattern(BitWriter& bits, int pattern, bool intra);

}  // namespace castport::h264
