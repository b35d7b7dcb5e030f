// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <vector>

#include "gst-plugins/x264/scene.h"

namespace castport {

// Whenever the QP falls, x264 codes constant macroblocks too, and so would sharpen the whole screen
// in one large picture. It finds nothing to do where its input is what the decoder has.
//
// Returns packed I420, with `decoded` (NV12) in the constant macroblocks and `screen` in the
// others.
std::vector<uint8_t> make_stand_in(int width, int height, std::span<const uint8_t> constant_flags,
                                   const std::array<Plane, 3>& screen,
                                   const std::array<Plane, 2>& decoded);

}  // namespace castport
