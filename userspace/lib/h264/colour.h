// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace castport::h264 {

// Gives the H.264 byte stream with BT.709 and limited range stated in each SPS. Most encoders state
// nothing, and decoders then guess from the picture's size. An SPS that names its matrix, or that
// makes no sense, stays as it is.
std::vector<uint8_t> signal_bt709(std::span<const uint8_t> stream);

}  // namespace castport::h264
