// SPDX-License-Identifier: MIT
#pragma once

#include "tests/bench/scene.h"

namespace castport::bench {

// Two textures that move against each other, under fresh grain in every frame.
std::unique_ptr<Scene> make_grain_scene(int width, int height);

}  // namespace castport::bench
