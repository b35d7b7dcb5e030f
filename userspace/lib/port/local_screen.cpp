// SPDX-License-Identifier: MIT
#include "userspace/lib/port/local_screen.h"

#include <algorithm>

namespace castport {
namespace {

// The checks that DRM makes for the module.
bool has_valid_properties(const castport_plane& plane, const castport_layout& buffer) {
    return plane.src.x2 <= static_cast<int32_t>(buffer.width) &&
           plane.src.y2 <= static_cast<int32_t>(buffer.height) &&
           plane.alpha <= CASTPORT_ALPHA_OPAQUE && plane.blend <= CASTPORT_BLEND_NONE &&
           plane.color_encoding <= CASTPORT_ENCODING_BT2020 &&
           plane.color_range <= CASTPORT_RANGE_FULL &&
           (plane.type != CASTPORT_PLANE_CURSOR || plane.rotation == CASTPORT_ROTATE_0);
}

}  // namespace

castport_plane describe_plane(const LocalPlane& plane, const castport_mode& mode) {
    const castport_layout& layout = plane.buffer->layout();
    const castport_rect whole_buffer{0, 0, static_cast<int32_t>(layout.width),
                                     static_cast<int32_t>(layout.height)};
    castport_plane result{
        .type = plane.type,
        .format = layout.format,
        .src = plane.src.value_or(whole_buffer),
        .dst = plane.dst.value_or(castport_rect{0, 0, mode.width, mode.height}),
        .rotation = plane.rotation,
        .alpha = plane.alpha,
        .blend = plane.blend,
        .color_encoding = plane.color_encoding,
        .color_range = plane.color_range,
        .num_components = static_cast<uint32_t>(plane.buffer->components().size()),
    };
    std::ranges::copy(plane.buffer->components(), result.components);
    return result;
}

Result<> LocalDevice::Screen::set_plane(const LocalPlane& plane, State& state,
                                        castport_commit& changes) const {
    const std::string name = "plane " + std::to_string(plane.type);
    if (plane.type >= CASTPORT_MAX_PLANES)
        return fail("there is no " + name, EINVAL);

    castport_scanout& scanout = state.screen.planes[plane.type];
    scanout = {};
    state.buffers[plane.type].reset();
    changes.planes |= 1U << plane.type;
    if (!plane.buffer)
        return {};

    scanout.plane = describe_plane(plane, state.screen.mode);
    if (!has_valid_properties(scanout.plane, plane.buffer->layout()) ||
        !castport_plane_valid(&scanout.plane))
        return fail(name + " has a format, size, scale or property that the port lacks", EINVAL);
    if (!castport_port_accepts_plane(core_.get(), &scanout.plane, &state.screen.mode))
        return fail("the reader cannot compose " + name + " in this form", EINVAL);

    state.buffers[plane.type] = {new CoreBuffer{plane.buffer}, CoreBuffer::put};
    scanout.buffer = state.buffers[plane.type].get();
    scanout.zpos = plane.type == CASTPORT_PLANE_CURSOR ? UINT32_MAX : plane.zpos;
    if (!plane.damage.empty())
        changes.partial |= 1U << plane.type;
    for (const castport_rect& rect : plane.damage)
        castport_damage_add(&changes.damage[plane.type], rect);
    return {};
}

Result<> LocalDevice::Screen::commit(const LocalPlanesCommit& commit) {
    const std::scoped_lock guard(one_at_a_time_);
    State next = state_;
    castport_commit changes{.color = commit.color.has_value()};
    next.screen.mode = commit.mode;
    next.screen.scaling = commit.scaling;

    if (commit.color) {
        next.screen.color = *commit.color;
        castport_color_simplify(&next.screen.color);
        if (!castport_port_accepts_color(core_.get(), &next.screen.color))
            return fail("the reader cannot apply a colour matrix", EINVAL);
    }
    if (commit.mode.width == 0) {
        next.buffers = {};
        std::ranges::fill(next.screen.planes, castport_scanout{});
    } else {
        for (const LocalPlane& plane : commit.planes) {
            if (auto set = set_plane(plane, next, changes); !set)
                return set;
        }
    }
    if (!castport_mode_equal(&state_.screen.mode, &commit.mode))
        changes.planes = CASTPORT_ALL_PLANES;

    core_->show(next.screen, changes);
    state_ = std::move(next);
    return {};
}

}  // namespace castport
