// SPDX-License-Identifier: MIT
// The backend that runs the kernel's conformance cases against the in-process port.
#include <array>
#include <cstring>

#include "tests/kernel/selftests/backend.h"
#include "userspace/lib/port/local_device.h"

namespace castport {
namespace {

struct TestDevice {
    explicit TestDevice(const LocalConfig& config) : device(config) {}

    completions done{};
    std::array<std::shared_ptr<LocalBuffer>, 2> buffers;
    std::array<std::array<std::shared_ptr<LocalBuffer>, 2>, CASTPORT_MAX_PLANES> plane_buffers;
    LocalDevice device;
};

std::unique_ptr<TestDevice> tested;

int create(unsigned release_timeout_ms, bool /*miniport*/) {
    tested = std::make_unique<TestDevice>(
        LocalConfig{.release_timeout = std::chrono::milliseconds(release_timeout_ms)});
    return 0;
}

int open_context(void** context) {
    auto port = tested->device.open();
    if (!port)
        return -port.error().code;
    *context = port->release();
    return 0;
}

int show(const picture* picture) {
    auto& buffer = tested->buffers.at(picture->buffer);
    if (!buffer || buffer->layout().width != picture->mode.width ||
        buffer->layout().height != picture->mode.height) {
        auto created = LocalBuffer::create(picture->mode.width, picture->mode.height);
        if (!created)
            return -ENOMEM;
        buffer = *created;
    }
    std::memcpy(buffer->pixels().data(), &picture->colour, sizeof picture->colour);
    tested->device.commit({.mode = picture->mode,
                           .buffer = buffer,
                           .damage = {picture->damage, picture->damage + picture->num_damage}});
    return 0;
}

Result<std::shared_ptr<LocalBuffer>> marked_buffer(const layer& layer) {
    auto& buffer = tested->plane_buffers.at(layer.type).at(layer.buffer);
    if (!buffer || buffer->layout().width != layer.width ||
        buffer->layout().height != layer.height || buffer->layout().format != layer.format) {
        auto created = LocalBuffer::create(layer.width, layer.height, layer.format);
        if (!created)
            return created;
        buffer = *created;
    }
    uint8_t mark = layer.mark;
    for (const castport_component& component : buffer->components())
        buffer->pixels()[component.offset] = mark++;
    return buffer;
}

int show_planes(const scene* scene) {
    LocalPlanesCommit commit{.mode = scene->mode};
    if (scene->color)
        commit.color = *scene->color;
    for (const layer& layer : std::span(scene->layers, scene->num_layers)) {
        if (!layer.format) {
            commit.planes.push_back({.type = layer.type});
            continue;
        }
        const auto buffer = marked_buffer(layer);
        if (!buffer)
            return -ENOMEM;
        commit.planes.push_back({.type = layer.type,
                                 .buffer = *buffer,
                                 .src = layer.src,
                                 .dst = layer.dst,
                                 .damage = {layer.damage, layer.damage + layer.num_damage},
                                 .rotation = layer.rotation,
                                 .zpos = layer.zpos,
                                 .alpha = layer.alpha,
                                 .blend = layer.blend,
                                 .color_encoding = layer.color_encoding,
                                 .color_range = layer.color_range});
    }
    const auto committed = tested->device.commit_planes(commit);
    return committed ? 0 : -committed.error().code;
}

bool readable(void* context, int timeout_ms) {
    return wait_readable(static_cast<Port*>(context)->poll_fd(),
                         std::chrono::milliseconds(timeout_ms));
}

int power_off() {
    tested->device.commit({});
    return 0;
}

int wait_hotplug(int timeout_ms) {
    if (!wait_readable(tested->device.hotplug().fd(), std::chrono::milliseconds(timeout_ms)))
        return -ETIMEDOUT;
    tested->device.hotplug().clear();
    return 0;
}

int send_message(const void* data, uint32_t size, uint32_t reply_room) {
    const auto record = [&done = tested->done](int status, std::span<const uint8_t> reply) {
        done.count++;
        done.status = status;
        done.reply_size = reply.size();
        std::copy(reply.begin(), reply.end(), done.reply);
    };
    return tested->device.send_message({static_cast<const uint8_t*>(data), size}, reply_room,
                                       record);
}

int get_completions(completions* done) {
    *done = tested->done;
    return 0;
}

}  // namespace
}  // namespace castport

const struct backend backend = {
    // In a sandbox, NULL is the only bad pointer that the in-process port can detect.
    .bad_address = 0,
    .create = castport::create,
    .destroy = [] { castport::tested.reset(); },
    .open = castport::open_context,
    .close = [](void* context) { delete static_cast<castport::Port*>(context); },
    .control =
        [](void* context, unsigned long request, void* argument) {
            return static_cast<castport::Port*>(context)->control(request, argument);
        },
    .show = castport::show,
    .show_planes = castport::show_planes,
    .readable = castport::readable,
    .power_off = castport::power_off,
    .wait_hotplug = castport::wait_hotplug,
    .connected = [] { return castport::tested->device.status().connected != 0; },
    .send_message = castport::send_message,
    .completions = castport::get_completions,
};
