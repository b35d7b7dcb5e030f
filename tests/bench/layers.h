// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "tests/bench/scene.h"

namespace castport::bench {

// A rectangle on the screen. It may reach beyond the screen's edges.
struct Layer {
    enum class Kind {
        Fill,
        Image,    // XRGB8888
        Film,     // one I420 frame, of the layer's own size
        Shadow,   // darkens a border of kShadowWidth pixels inside the rectangle
        Pointer,  // premultiplied ARGB8888
    };
    static constexpr int kShadowWidth = 20;

    Kind kind = Kind::Fill;
    int x = 0;
    int y = 0;
    int width = 0;
    int height = 0;
    const uint8_t* source = nullptr;  // the top left pixel
    int stride = 0;                   // of an image or a pointer, in bytes
    uint32_t colour = 0;              // of a fill

    bool operator==(const Layer&) const = default;
};

// From the bottom to the top.
using Layers = std::vector<Layer>;

// A small compositor. Like a real one, it finds the damage by comparing two frames' layers.
class LayeredScene : public Scene {
public:
    LayeredScene(int width, int height, std::function<Layers(int frame)> layers)
        : screen_{0, 0, width, height}, layers_(std::move(layers)) {}

    void draw(int frame, int held, uint32_t* pixels) const override;
    std::vector<castport_rect> damage(int frame) const override {
        return changes(frame - 1, frame);
    }
    Layers layers(int frame) const { return layers_(frame); }

private:
    std::vector<castport_rect> changes(int from, int to) const;

    castport_rect screen_;
    std::function<Layers(int frame)> layers_;
};

}  // namespace castport::bench
