// SPDX-License-Identifier: MIT
#pragma once

#include "gst-plugins/x264/bit_writer.h"

namespace castport {

// H.264 9.2. `levels` are a block's 16, its 15 without DC, or the 4 of chroma DC, in the order of
// the scan, and each within 2063. `expected` is nC, which chroma DC does not use. Returns how many
// are not zero.
int put_levels(BitWriter& bits, std::span<const int16_t> levels, int expected);

// coded_block_pattern, by table 9-4.
void put_block_pattern(BitWriter& bits, int pattern, bool intra);

}  // namespace castport
