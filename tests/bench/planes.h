// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "tests/bench/layers.h"
#include "userspace/lib/port/local_device.h"

namespace castport::bench {

// Shows a scene as a program does that uses the display's planes: the scene "pointer" with a cursor
// plane, and the scene "film" as NV12.
class PlaneFeed {
public:
    // Throws for any other scene.
    explicit PlaneFeed(const Scene& scene);

    // Returns the planes that the frame's commit changes. It does not draw on what the frame before
    // shows.
    std::vector<LocalPlane> draw(int frame);

private:
    const LayeredScene* scene_;
    std::array<std::shared_ptr<LocalBuffer>, 2> buffers_;
};

}  // namespace castport::bench
