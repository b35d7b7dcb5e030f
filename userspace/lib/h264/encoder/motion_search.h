// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/lib/h264/encoder/scene.h"

namespace castport::h264 {

// For film, and for whatever else has not moved exactly. Tries the vectors of the neighbours and of
// the last picture, and then walks downhill from the best of them. Sets the macroblock's `motion`
// and `inter_sad`.
void search_motion(Scene& scene, RowRange slice, int mb_x, int mb_y, int step_x16);

}  // namespace castport::h264
