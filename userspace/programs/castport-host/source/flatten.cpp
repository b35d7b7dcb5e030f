// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/flatten.h"

#include <algorithm>

#include "userspace/lib/pixels/compositor.h"

namespace castport {
namespace {

Scene::Plane scene_plane(LocalPlane plane, uint32_t type, const castport_mode& mode) {
    plane.type = type;
    Scene::Plane result{describe_plane(plane, mode), {}};
    result.buffers.fill(plane.buffer->pixels().data());
    result.num_damage = 1;
    result.damage[0] = result.src;
    return result;
}

}  // namespace

Result<> flatten(const Source::Screen& screen, BufferPair& buffers) {
    const castport_mode& mode = screen.mode;
    if (!buffers.has_size(mode.width, mode.height)) {
        auto created = BufferPair::create(mode.width, mode.height);
        if (!created)
            return fail(created.error());
        buffers = std::move(*created);
    }
    const Size size{mode.width, mode.height};
    // The compositor draws whole pairs of rows and columns.
    const Size even{(size.width + 1) & ~1, (size.height + 1) & ~1};
    const ptrdiff_t stride = ptrdiff_t{4} * even.width;
    std::vector<uint8_t> picture(stride * even.height);

    // It takes three planes at a time, so the picture so far is the lowest plane of the next turn.
    for (size_t next = 0; next < screen.planes.size();) {
        Scene scene{.size = even, .scaling = Scaling::Full};
        const std::vector<uint8_t> below = next != 0 ? picture : std::vector<uint8_t>();
        if (next != 0) {
            const castport_rect all = to_port_rect(all_of(even));
            scene.planes.push_back({{.format = DRM_FORMAT_XRGB8888,
                                     .src = all,
                                     .dst = all,
                                     .rotation = LocalPlane{}.rotation,
                                     .alpha = CASTPORT_ALPHA_OPAQUE,
                                     .num_components = 1,
                                     .components = {{.buffer_size = below.size(),
                                                     .stride = static_cast<uint32_t>(stride)}}},
                                    {below.data()}});
        }
        for (; next < screen.planes.size() && scene.planes.size() < CASTPORT_MAX_PLANES; ++next) {
            scene.planes.push_back(scene_plane(screen.planes[next], scene.planes.size(), mode));
            if (const std::string fault = find_fault(scene.planes.back()); !fault.empty())
                return fail("a plane cannot be composed: " + fault, EINVAL);
        }
        Compositor compositor;
        for (const Rect area : compositor.update(scene, even).areas)
            compositor.draw(area, picture.data(), stride);
    }
    for (int y = 0; y < size.height; ++y)
        std::copy_n(picture.begin() + y * stride, size.width * 4,
                    reinterpret_cast<uint8_t*>(row_of(*buffers.back, y)));
    buffers.flip();
    return {};
}

}  // namespace castport
