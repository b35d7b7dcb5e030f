// SPDX-License-Identifier: MIT
#include "tests/bench/layers.h"

#include <libyuv.h>

#include <algorithm>

namespace castport::bench {
namespace {

castport_rect clipped(const Layer& layer, const castport_rect& clip) {
    return {std::max(layer.x, clip.x1), std::max(layer.y, clip.y1),
            std::min(layer.x + layer.width, clip.x2), std::min(layer.y + layer.height, clip.y2)};
}

bool is_empty(const castport_rect& rect) {
    return rect.x1 >= rect.x2 || rect.y1 >= rect.y2;
}

bool contains(const castport_rect& outer, const castport_rect& inner) {
    return outer.x1 <= inner.x1 && outer.y1 <= inner.y1 && outer.x2 >= inner.x2 &&
           outer.y2 >= inner.y2;
}

void paint_shadow(const Layer& layer, const castport_rect& area, uint32_t* pixels, int width) {
    constexpr int kFull = Layer::kShadowWidth;
    const int right = layer.x + layer.width;
    for (int y = area.y1; y < area.y2; ++y) {
        const int depth_y = std::min({y - layer.y, layer.y + layer.height - 1 - y, kFull});
        for (int x = area.x1; x < area.x2; ++x) {
            const int depth_x = std::min({x - layer.x, right - 1 - x, kFull});
            if (depth_x == kFull && depth_y == kFull) {
                x = right - kFull - 1;  // The window covers the middle.
                continue;
            }
            const uint32_t light = 256 - 100 * depth_x * depth_y / (kFull * kFull);
            uint32_t& pixel = pixels[y * width + x];
            pixel = ((pixel & 0xff00ff) * light >> 8 & 0xff00ff) |
                    ((pixel & 0xff00) * light >> 8 & 0xff00);
        }
    }
}

void paint_pointer(const Layer& layer, const castport_rect& area, uint32_t* pixels, int width) {
    for (int y = area.y1; y < area.y2; ++y) {
        const uint8_t* above =
            layer.source + (y - layer.y) * layer.stride + 4 * (area.x1 - layer.x);
        auto* below = reinterpret_cast<uint8_t*>(pixels + y * width + area.x1);
        for (int i = 0; i < 4 * (area.x2 - area.x1); ++i)
            below[i] = above[i] + (below[i] * (255 - above[i | 3]) + 127) / 255;
    }
}

void paint(const Layer& layer, const castport_rect& area, uint32_t* pixels, int width) {
    auto* target = reinterpret_cast<uint8_t*>(pixels + area.y1 * width + area.x1);
    const int columns = area.x2 - area.x1;
    const int rows = area.y2 - area.y1;
    switch (layer.kind) {
    case Layer::Kind::Fill:
        libyuv::ARGBRect(target, 4 * width, 0, 0, columns, rows, layer.colour);
        break;
    case Layer::Kind::Image:
        libyuv::ARGBCopy(
            layer.source + (area.y1 - layer.y) * layer.stride + 4 * (area.x1 - layer.x),
            layer.stride, target, 4 * width, columns, rows);
        break;
    case Layer::Kind::Pointer:
        paint_pointer(layer, area, pixels, width);
        break;
    case Layer::Kind::Film: {
        // A film is on the screen and changes in every frame, so it is never clipped.
        const uint8_t* u = layer.source + layer.width * layer.height;
        const uint8_t* v = u + layer.width * layer.height / 4;
        libyuv::H420ToARGB(layer.source, layer.width, u, layer.width / 2, v, layer.width / 2,
                           target, 4 * width, columns, rows);
        break;
    }
    case Layer::Kind::Shadow:
        paint_shadow(layer, area, pixels, width);
        break;
    }
}

}  // namespace

std::vector<castport_rect> LayeredScene::changes(int from, int to) const {
    if (from < 0)
        return {screen_};
    const Layers before = layers_(from);
    const Layers after = layers_(to);
    std::vector<castport_rect> rects;
    const auto add_changed = [&](const Layers& layers, const Layers& others) {
        for (size_t i = 0; i < layers.size(); ++i) {
            const castport_rect rect = clipped(layers[i], screen_);
            if ((i >= others.size() || layers[i] != others[i]) && !is_empty(rect) &&
                std::ranges::none_of(rects, [&](const auto& old) { return contains(old, rect); }))
                rects.push_back(rect);
        }
    };
    add_changed(before, after);
    add_changed(after, before);
    return rects;
}

void LayeredScene::draw(int frame, int held, uint32_t* pixels) const {
    const std::vector<castport_rect> rects = changes(held, frame);
    if (rects.empty())
        return;
    castport_rect clip = rects.front();
    for (const castport_rect& rect : rects)
        clip = {std::min(clip.x1, rect.x1), std::min(clip.y1, rect.y1), std::max(clip.x2, rect.x2),
                std::max(clip.y2, rect.y2)};

    // Nothing needs drawing below an opaque layer that covers all that has changed.
    const Layers layers = layers_(frame);
    size_t lowest = 0;
    for (size_t i = 0; i < layers.size(); ++i)
        if (layers[i].kind != Layer::Kind::Shadow && layers[i].kind != Layer::Kind::Pointer &&
            contains(clipped(layers[i], clip), clip))
            lowest = i;
    for (const Layer& layer : std::span(layers).subspan(lowest))
        if (const castport_rect area = clipped(layer, clip); !is_empty(area))
            paint(layer, area, pixels, screen_.x2);
}

}  // namespace castport::bench
