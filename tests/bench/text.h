// SPDX-License-Identifier: MIT
#pragma once

#include "tests/bench/scene.h"

namespace castport::bench {

// A panel, and under it a window that is full of text. With `typing`, each frame overwrites one
// more letter with a capital.
std::unique_ptr<Scene> make_text_scene(const SceneOptions& options, bool typing);

}  // namespace castport::bench
