// SPDX-License-Identifier: MIT
#include "tests/bench/planes.h"

#include <libyuv.h>

#include <cstring>
#include <stdexcept>

#include "tests/bench/pointer.h"

namespace castport::bench {

PlaneFeed::PlaneFeed(const Scene& scene) : scene_(dynamic_cast<const LayeredScene*>(&scene)) {
    Layers layers = scene_ != nullptr ? scene_->layers(0) : Layers{};
    if (layers.size() == 1 && layers[0].kind == Layer::Kind::Film) {
        for (auto& buffer : buffers_)
            buffer =
                LocalBuffer::create(layers[0].width, layers[0].height, DRM_FORMAT_NV12).value();
        return;
    }
    if (layers.empty() || layers.back().kind != Layer::Kind::Pointer)
        throw std::runtime_error("only the scenes pointer and film can be shown with planes");

    auto& [desktop, cursor] = buffers_;
    cursor = LocalBuffer::create(kCursorSide, kCursorSide, DRM_FORMAT_ARGB8888).value();
    std::memcpy(cursor->pixels().data(), layers.back().source, cursor->pixels().size());
    layers.pop_back();
    const SceneOptions size;
    desktop = LocalBuffer::create(size.width, size.height).value();
    LayeredScene(size.width, size.height, [&](int /*frame*/) {
        return layers;
    }).draw(0, -1, reinterpret_cast<uint32_t*>(desktop->pixels().data()));
}

std::vector<LocalPlane> PlaneFeed::draw(int frame) {
    const Layer top = scene_->layers(frame).back();
    if (top.kind == Layer::Kind::Pointer) {
        // As with the cursor ioctls, a move comes with no hint that the image is the same.
        std::vector<LocalPlane> planes{
            {.type = CASTPORT_PLANE_CURSOR,
             .buffer = buffers_[1],
             .dst = castport_rect{top.x, top.y, top.x + kCursorSide, top.y + kCursorSide}}};
        if (frame == 0)
            planes.push_back({.buffer = buffers_[0]});
        return planes;
    }
    const std::shared_ptr<LocalBuffer>& spare = buffers_[frame % 2];
    uint8_t* const luma = spare->pixels().data();
    const uint8_t* const u = top.source + top.width * top.height;
    const uint8_t* const v = u + top.width * top.height / 4;
    libyuv::I420ToNV12(top.source, top.width, u, top.width / 2, v, top.width / 2, luma, top.width,
                       luma + spare->components()[1].offset, top.width, top.width, top.height);
    return {{.buffer = spare}};
}

}  // namespace castport::bench
