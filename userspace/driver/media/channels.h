// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <vector>

namespace castport::driver {

constexpr uint32_t kStereo = 2;
// In the order front left and right, centre, LFE, surround left and right.
constexpr uint32_t kSurround = 6;

// Converts interleaved samples between stereo and surround. Stereo goes to the front pair alone.
std::vector<int16_t> remix(std::vector<int16_t> samples, uint32_t from, uint32_t to);

}  // namespace castport::driver
