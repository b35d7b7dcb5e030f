// SPDX-License-Identifier: MIT
#include "userspace/driver/cursor/cursor_port.h"

#include <drm_mode.h>

#include <algorithm>
#include <cstring>

#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

// When the pointer leaves the picture, its shape waits this long, so that a sink with the usual
// delay has stopped showing the older pictures and does not show two pointers.
constexpr std::chrono::milliseconds kPictureDelay{150};

// The port's structures have no hidden padding.
template <typename T>
bool same_bytes(const T& a, const T& b) {
    static_assert(std::has_unique_object_representations_v<T>);
    return std::memcmp(&a, &b, sizeof a) == 0;
}

castport_plane without_fds_and_damage(castport_plane plane) {
    for (castport_component& component : plane.components)
        component.fd = -1;
    plane.num_damage = 0;
    std::ranges::fill(plane.damage, castport_rect{});
    return plane;
}

bool is_cursor(const AcquiredPlane& acquired) {
    return acquired.plane.type == CASTPORT_PLANE_CURSOR;
}

bool has_damage(const AcquiredPlane& acquired) {
    return acquired.plane.num_damage != 0;
}

template <typename T>
T* user_pointer(uint64_t address) {
    return reinterpret_cast<T*>(static_cast<uintptr_t>(address));  // NOLINT(*-no-int-to-ptr)
}

// Completes the call as the port would. The caller becomes the owner of the descriptors.
void hand_over(AcquiredPlanes frame, castport_acquire_planes& request) {
    request.num_planes = 0;
    for (AcquiredPlane& acquired : frame.planes) {
        for (uint32_t i = 0; i < acquired.plane.num_components; ++i)
            acquired.plane.components[i].fd = acquired.buffers.at(i).release();
        user_pointer<castport_plane>(request.planes_ptr)[request.num_planes++] = acquired.plane;
    }
    if (request.color_ptr != 0)
        *user_pointer<castport_color>(request.color_ptr) = frame.color;
    request.scaling = frame.scaling;
    request.number = frame.number;
    request.time_ns = frame.time_ns;
    request.width = frame.width;
    request.height = frame.height;
}

}  // namespace

CursorPort::Scene::Scene(const AcquiredPlanes& frame)
    : screen{frame.width, frame.height, frame.scaling}, color(frame.color) {
    for (const AcquiredPlane& acquired : frame.planes)
        planes.push_back(without_fds_and_damage(acquired.plane));
}

bool CursorPort::Scene::operator==(const Scene& other) const {
    return screen == other.screen && same_bytes(color, other.color) &&
           std::ranges::equal(planes, other.planes, same_bytes<castport_plane>);
}

CursorPort::CursorPort(Port& port, const wfd::cursor::Capability& capability, Fd socket,
                       const Endpoint& sink)
    : port_(port),
      capability_(capability),
      sender_(std::move(socket), sink.with_port(capability.port)) {}

int CursorPort::control(unsigned long request, void* argument) {
    if (request == CASTPORT_IOCTL_ACQUIRE_PLANES)
        return acquire_for_encoder(*static_cast<castport_acquire_planes*>(argument));
    return port_.control(request, argument);
}

// The sink may have dropped its pointer during a pause or a change of mode.
void CursorPort::restart(const wfd::Mode& mode) {
    mode_ = mode;
    encoded_.reset();
    sent_.reset();
}

bool CursorPort::takes_any_size() const {
    return std::min(capability_.max_width, capability_.max_height) >= CASTPORT_MAX_CURSOR_SIDE;
}

int CursorPort::acquire_for_encoder(castport_acquire_planes& request) {
    if (request.plane_size != sizeof(castport_plane) || request.num_planes < CASTPORT_MAX_PLANES)
        return -EINVAL;
    castport_wait wait = request.wait;
    const Deadline deadline = deadline_after(std::chrono::milliseconds(wait.timeout_ms));
    for (;;) {
        auto frame = port_.acquire_planes(wait, request.flags);
        if (!frame)
            return -frame.error().code;
        extract_cursor(*frame);
        Scene scene(*frame);
        if (scene != encoded_ || (request.flags & CASTPORT_ACQUIRE_REFRESH) != 0 ||
            std::ranges::any_of(frame->planes, has_damage)) {
            encoded_ = std::move(scene);
            hand_over(std::move(*frame), request);
            return 0;
        }
        // If the release fails, either a frame with full damage follows or the session has ended.
        std::ignore = port_.release(frame->number);
        std::ignore = port_.report({.type = CASTPORT_STAT_CHUNK,
                                    .chunk = {.type = CASTPORT_CHUNK_FRAME_DROPPED,
                                              .id = CASTPORT_CHUNK_ID(frame->number, 0)}});
        if (request.wait.timeout_ms == port_wait(kForever).timeout_ms)
            continue;
        const auto left =
            std::chrono::ceil<std::chrono::milliseconds>(deadline - Deadline::clock::now());
        if (left.count() <= 0)
            return -ETIMEDOUT;
        wait.timeout_ms = port_wait(left).timeout_ms;
    }
}

void CursorPort::extract_cursor(AcquiredPlanes& frame) {
    const bool has_cursor = std::ranges::any_of(frame.planes, is_cursor);
    const Result<> sent = has_cursor ? send_cursor(frame) : Result<>();
    if (has_cursor && sent) {
        frame.planes.pop_back();
    } else {
        read_plane_.reset();
        show({}, {});
    }
    const std::string reason = sent ? "" : sent.error().message;
    if (std::exchange(reason_in_picture_, reason) != reason && !sent)
        kCursorLog.debug("drawing the pointer into the picture, because {}", reason);
}

Result<> CursorPort::send_cursor(const AcquiredPlanes& frame) {
    const AcquiredPlane& top = frame.planes.back();
    if (!is_cursor(top))
        return fail("another plane lies above it");
    if (frame.width != mode_.width || frame.height != mode_.height)
        return fail("the screen is scaled to the TV's mode");
    const castport_rect& src = top.plane.src;
    const castport_rect& dst = top.plane.dst;
    if (top.plane.rotation != DRM_MODE_ROTATE_0 || src.x2 - src.x1 != dst.x2 - dst.x1 ||
        src.y2 - src.y1 != dst.y2 - dst.y1)
        return fail("its plane is rotated or scaled");

    castport_plane plane = without_fds_and_damage(top.plane);
    plane.dst = {};
    if (has_damage(top) || !read_plane_ || !same_bytes(plane, *read_plane_) ||
        !same_bytes(frame.color, read_color_)) {
        auto trimmed = reader_.read(top, frame.color);
        if (!trimmed)
            return fail(trimmed.error());
        trimmed_ = std::move(*trimmed);
        read_plane_ = plane;
        read_color_ = frame.color;
    }
    if (trimmed_.image.width > capability_.max_width ||
        trimmed_.image.height > capability_.max_height)
        return fail("it is larger than the TV allows");
    // The plane overlaps the screen, so its position fits 16 bits.
    show(trimmed_.image, {static_cast<int16_t>(dst.x1 + trimmed_.left),
                          static_cast<int16_t>(dst.y1 + trimmed_.top)});
    return {};
}

void CursorPort::show(const CursorImage& image, wfd::cursor::Position position) {
    if (image != sent_) {
        sent_ = image;
        const bool leaves_picture = !reason_in_picture_.empty() && !image.empty();
        sender_.set_shape(image, position,
                          leaves_picture ? kPictureDelay : std::chrono::milliseconds());
    } else if (!image.empty()) {
        sender_.move(position);
    }
}

}  // namespace castport::driver
