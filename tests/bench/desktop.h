// SPDX-License-Identifier: MIT
#pragma once

#include "tests/bench/scene.h"

namespace castport::bench {

// The scenes that are made of pages, photographs and films. Null if none has that name.
std::unique_ptr<Scene> make_desktop_scene(const SceneOptions& options);

}  // namespace castport::bench
