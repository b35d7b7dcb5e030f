// SPDX-License-Identifier: MIT
#include "tests/elements/scenes.h"

#include <drm_mode.h>

#include <stdexcept>

namespace castport::test {

TestPlane::TestPlane(uint32_t plane_type, uint32_t fourcc, Size buffer)
    : castport_plane{.type = plane_type,
                     .format = fourcc,
                     .src = to_port_rect(all_of(buffer)),
                     .dst = to_port_rect(all_of(buffer)),
                     .rotation = DRM_MODE_ROTATE_0,
                     .alpha = CASTPORT_ALPHA_OPAQUE,
                     .color_encoding = CASTPORT_ENCODING_BT709},
      size(buffer) {
    const PixelFormat& description = *PixelFormat::find(fourcc);
    num_components = description.components;
    uint32_t end = 0;
    for (uint32_t i = 0; i < num_components; ++i) {
        const Size samples = i == 0 ? size : size_of(chroma_of(all_of(size)));
        components[i].offset = end;
        components[i].stride = samples.width * description.sample_bytes[i == 0 ? 0 : 1];
        end += components[i].stride * samples.height;
    }
    for (castport_component& component : components)
        component.buffer_size = end;
    bytes.resize(end);
}

TestPlane& TestPlane::move_to(Rect area) {
    dst = to_port_rect(area);
    return *this;
}

TestPlane& TestPlane::report(const std::vector<Rect>& areas) {
    num_damage = static_cast<uint32_t>(areas.size());
    std::ranges::transform(areas, damage, to_port_rect);
    return *this;
}

Scene scene_of(Size screen, const std::vector<TestPlane>& planes) {
    Scene scene{.size = screen};
    for (const TestPlane& plane : planes) {
        if (const std::string fault = find_fault(plane); !fault.empty())
            throw std::invalid_argument(fault);
        scene.planes.emplace_back(Scene::Plane{plane, {}}).buffers.fill(plane.bytes.data());
    }
    return scene;
}

Composed::Composed(Size size)
    : i420(pixels_in(all_of(size)) * 3 / 2), bgrx(pixels_in(all_of(size)) * 4), size_(size) {}

Composed& Composed::show(const Scene& scene) {
    const int64_t pixels = pixels_in(all_of(size_));
    const I420Planes picture{{i420.data(), &i420[pixels], &i420[pixels * 5 / 4]},
                             {size_.width, size_.width / 2, size_.width / 2}};
    const Compositor::Changes changes = compositor_.update(scene, size_);
    if (changes.new_layout) {
        fill_with_black(picture, size_.width, size_.height);
        std::ranges::fill(bgrx, 0);
    }
    areas = changes.areas;
    changed.clear();
    for (const Rect area : areas) {
        compositor_.convert(area, picture, changed);
        compositor_.draw(area, bgrx.data(), 4 * size_.width);
    }
    if (changes.new_layout)
        changed = {all_of(size_)};
    for (size_t i = 3; i < bgrx.size(); i += 4)
        bgrx[i] = 0;
    return *this;
}

}  // namespace castport::test
