// SPDX-License-Identifier: MIT
// The port's calls for planes, and their fallback for a module from before planes.
#include <algorithm>

#include "userspace/lib/port/port.h"

extern "C" {
#include "kernel/core/planes.h"
}

namespace castport {
namespace {

// The frame of a module that has only the primary plane.
AcquiredPlanes as_planes(AcquiredFrame acquired) {
    const castport_frame& frame = acquired.frame;
    const castport_layout& layout = frame.layout;
    const bool turned = (layout.rotation & CASTPORT_ROTATE_90_OR_270) != 0;
    AcquiredPlanes result{.number = frame.number,
                          .time_ns = frame.time_ns,
                          .width = turned ? layout.height : layout.width,
                          .height = turned ? layout.width : layout.height,
                          .scaling = layout.scaling};
    if (!acquired.buffer)
        return result;

    const auto area = [](uint32_t width, uint32_t height) {
        return castport_rect{0, 0, static_cast<int32_t>(width), static_cast<int32_t>(height)};
    };
    AcquiredPlane& primary = result.planes.emplace_back();
    primary.plane = {.type = CASTPORT_PLANE_PRIMARY,
                     .format = layout.format,
                     .src = area(layout.width, layout.height),
                     .dst = area(result.width, result.height),
                     .rotation = layout.rotation,
                     .alpha = CASTPORT_ALPHA_OPAQUE,
                     .num_components = 1,
                     .components = {{.buffer_id = layout.buffer_id,
                                     .buffer_size = layout.buffer_size,
                                     .offset = layout.offset,
                                     .stride = layout.stride,
                                     .fd = acquired.buffer.get()}},
                     .num_damage = frame.num_damage};
    std::ranges::copy(frame.damage, primary.plane.damage);
    primary.buffers[0] = std::move(acquired.buffer);
    return result;
}

}  // namespace

ReaderAbilities ReaderAbilities::all() {
    ReaderAbilities abilities{.formats = {{CASTPORT_PLANE_CURSOR, CASTPORT_FORMAT_ARGB8888}},
                              .features = CASTPORT_READER_POSITION | CASTPORT_READER_SCALING |
                                          CASTPORT_READER_ALPHA | CASTPORT_READER_CTM |
                                          CASTPORT_READER_GAMMA};
    for (const uint32_t plane : {CASTPORT_PLANE_PRIMARY, CASTPORT_PLANE_OVERLAY}) {
        for (const castport_format& format : castport_formats)
            abilities.formats.push_back({plane, format.fourcc});
    }
    return abilities;
}

Result<> Port::set_reader(const ReaderAbilities& abilities) {
    castport_reader request{.formats_ptr = reinterpret_cast<uintptr_t>(abilities.formats.data()),
                            .num_formats = static_cast<uint32_t>(abilities.formats.size()),
                            .features = abilities.features};
    auto done = call("cannot declare the reader's planes", CASTPORT_IOCTL_SET_READER, &request);
    return !done && done.error().code == ENOTTY ? Result<>() : done;
}

Result<AcquiredPlanes> Port::acquire_planes(const castport_wait& wait, uint32_t flags) {
    AcquiredPlanes result;
    std::array<castport_plane, CASTPORT_MAX_PLANES> planes{};
    castport_acquire_planes request{.wait = wait,
                                    .planes_ptr = reinterpret_cast<uintptr_t>(planes.data()),
                                    .color_ptr = reinterpret_cast<uintptr_t>(&result.color),
                                    .plane_size = sizeof(castport_plane),
                                    .num_planes = planes.size(),
                                    .flags = flags};
    if (auto done = call("cannot acquire a frame", CASTPORT_IOCTL_ACQUIRE_PLANES, &request);
        !done) {
        if (done.error().code == ENOTTY)
            return acquire(wait, flags).map(as_planes);
        return fail(done.error());
    }

    result.number = request.number;
    result.time_ns = request.time_ns;
    result.width = request.width;
    result.height = request.height;
    result.scaling = request.scaling;
    for (const castport_plane& plane : std::span(planes).first(request.num_planes)) {
        AcquiredPlane& owner = result.planes.emplace_back();
        owner.plane = plane;
        for (uint32_t i = 0; i < plane.num_components; ++i)
            owner.buffers.at(i).reset(plane.components[i].fd);
    }
    return result;
}

}  // namespace castport
