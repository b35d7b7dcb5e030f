// SPDX-License-Identifier: MIT
#include "tests/bench/scene.h"

#include <algorithm>
#include <stdexcept>

#include "tests/bench/desktop.h"
#include "tests/bench/grain.h"
#include "tests/bench/text.h"

namespace castport::bench {
namespace {

// Holds a scene's frame `stop` for ever.
class Stopped : public Scene {
public:
    Stopped(std::unique_ptr<Scene> scene, int stop) : scene_(std::move(scene)), stop_(stop) {}

    void draw(int frame, int held, uint32_t* pixels) const override {
        if (held < stop_ || frame < stop_)
            scene_->draw(std::min(frame, stop_), std::min(held, stop_), pixels);
    }
    std::vector<castport_rect> damage(int frame) const override {
        return frame <= stop_ ? scene_->damage(frame) : std::vector<castport_rect>{};
    }

private:
    std::unique_ptr<Scene> scene_;
    int stop_;
};

std::unique_ptr<Scene> make_moving_scene(const SceneOptions& options) {
    if (options.name == "grain")
        return make_grain_scene(options.width, options.height);
    if (options.width != SceneOptions{}.width || options.height != SceneOptions{}.height)
        throw std::runtime_error("only the scene grain can have a size other than 1920x1080");
    if (options.name == "still" || options.name == "typing")
        return make_text_scene(options, options.name == "typing");
    if (auto scene = make_desktop_scene(options))
        return scene;
    throw std::runtime_error("there is no scene " + options.name + "; see ./run bench --help");
}

}  // namespace

std::unique_ptr<Scene> make_scene(const SceneOptions& options) {
    auto scene = make_moving_scene(options);
    if (options.stop < 0)
        return scene;
    return std::make_unique<Stopped>(std::move(scene), options.stop);
}

}  // namespace castport::bench
