// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "kernel/uapi/castport.h"

namespace castport::bench {

// What a screen shows, frame by frame. Any frame can be drawn again, with the same pixels.
class Scene {
public:
    virtual ~Scene() = default;

    // Draws into packed XRGB8888 that holds the frame `held`, or nothing yet if `held` is -1.
    virtual void draw(int frame, int held, uint32_t* pixels) const = 0;
    // What has changed since the frame before. It is empty if the two frames are the same.
    virtual std::vector<castport_rect> damage(int frame) const = 0;
};

struct SceneOptions {
    std::string name;
    std::string material = "a";  // "a" or "b", which also chooses the speeds and the colours
    std::string folder;          // what scripts/lib/bench/material.sh made for that material
    int width = 1920;            // only the scene "grain" can have another size
    int height = 1080;
    int stop = -1;  // if not negative, the last frame that moves
};

// Throws if there is no such scene, or if its material is missing.
std::unique_ptr<Scene> make_scene(const SceneOptions& options);

// Where the scenes with one browser window have their page.
constexpr castport_rect kPageArea{310, 156, 1596, 1036};

}  // namespace castport::bench
