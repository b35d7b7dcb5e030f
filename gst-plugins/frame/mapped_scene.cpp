// SPDX-License-Identifier: MIT
#include "gst-plugins/frame/mapped_scene.h"

#include <drm_fourcc.h>
#include <fmt/format.h>

namespace castport {

MappedScene::~MappedScene() {
    for (GstMapInfo& map : maps_)
        gst_buffer_unmap(buffer_, &map);
    gst_buffer_unref(buffer_);
}

Result<GstMapInfo> MappedScene::map(guint first, gint count) {
    GstMapInfo map{};
    if (first >= gst_buffer_n_memory(buffer_) ||
        !gst_buffer_map_range(buffer_, first, count, &map, GST_MAP_READ))
        return fail("Cannot map the frame's memory.", EIO);
    return maps_.emplace_back(map);
}

Result<std::shared_ptr<MappedScene>> MappedScene::of_planes(GstBuffer* buffer, Size screen,
                                                            Scaling scaling) {
    const FramePlanes& frame = *frame_planes(buffer);
    auto mapped = std::make_shared<MappedScene>(buffer);
    Scene& scene = mapped->scene_;
    scene = {.size = screen, .scaling = scaling, .color = frame.color};
    if (frame.planes.size() > CASTPORT_MAX_PLANES)
        return fail(fmt::format("Cannot compose {} planes.", frame.planes.size()), EINVAL);
    for (size_t i = 0; i < frame.planes.size(); ++i) {
        Scene::Plane plane{frame.planes[i], {}};
        for (size_t c = 0; c < std::min<size_t>(plane.num_components, plane.buffers.size()); ++c) {
            const auto map = mapped->map(frame.memory_index(i, c), 1);
            if (!map)
                return fail(map.error());
            plane.buffers[c] = map->data;
            plane.components[c].buffer_size = map->size;
        }
        std::string fault = find_fault(plane);
        if (std::ranges::count(scene.planes, plane.type, &Scene::Plane::type) != 0)
            fault = "another plane has the same type";
        if (!fault.empty())
            return fail(fmt::format("Cannot compose plane {}: {}.", i, fault), EINVAL);
        scene.planes.push_back(plane);
    }
    return mapped;
}

Result<std::shared_ptr<MappedScene>> MappedScene::of_bgrx(GstBuffer* buffer, Size size,
                                                          size_t offset, int stride,
                                                          const FrameInfo& info) {
    const Size screen = Orientation(size, info.rotation).upright;
    const size_t bytes = gst_buffer_get_size(buffer);
    Scene::Plane plane{{.type = CASTPORT_PLANE_PRIMARY,
                        .format = DRM_FORMAT_XRGB8888,
                        .src = to_port_rect(all_of(size)),
                        .dst = to_port_rect(all_of(screen)),
                        .rotation = info.rotation,
                        .alpha = CASTPORT_ALPHA_OPAQUE,
                        .num_components = 1,
                        .components = {{.buffer_size = bytes - std::min(offset, bytes),
                                        .stride = static_cast<uint32_t>(std::max(stride, 0))}},
                        .num_damage = std::min<uint32_t>(info.damage_count, info.damage.size())},
                       {}};
    static_assert(FrameInfo::kMaxDamage <= CASTPORT_MAX_DAMAGE);
    std::ranges::transform(info.damage, plane.damage, to_port_rect);
    if (!find_fault(plane).empty()) {
        return fail(fmt::format("A buffer of {} bytes with offset {} and stride {} cannot hold "
                                "{}x{} pixels.",
                                bytes, offset, stride, size.width, size.height),
                    EINVAL);
    }
    auto mapped = std::make_shared<MappedScene>(buffer);
    const auto map = mapped->map(0, -1);
    if (!map)
        return fail(map.error());
    plane.buffers[0] = map->data + offset;
    mapped->scene_ = {.size = screen, .scaling = info.scaling, .planes = {plane}};
    return mapped;
}

}  // namespace castport
