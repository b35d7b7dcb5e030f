// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>

#include "userspace/lib/port/local_device.h"

extern "C" {
#include "kernel/core/planes.h"
}

namespace castport {

Result<std::shared_ptr<LocalBuffer>> LocalBuffer::create(uint32_t width, uint32_t height,
                                                         uint32_t format) {
    constexpr uint32_t kMaxSide = 16384;
    static std::atomic<uint64_t> last_id;

    const std::string what =
        "cannot make a buffer of " + std::to_string(width) + "x" + std::to_string(height);
    if (width == 0 || height == 0 || width > kMaxSide || height > kMaxSide)
        return fail(what + ": each side must be from 1 to " + std::to_string(kMaxSide), EINVAL);

    const castport_format* const description = castport_format_find(format);
    if (description == nullptr)
        return fail(what + ": the port does not have its pixel format", EINVAL);

    auto buffer = std::make_shared<LocalBuffer>();
    const uint64_t id = ++last_id;
    uint32_t size = 0;
    for (uint32_t i = 0; i < description->num_components; ++i) {
        const auto samples = [i](uint32_t pixels) { return i == 0 ? pixels : (pixels + 1) / 2; };
        const uint32_t stride = samples(width) * description->sample_size[i];
        size += size % description->sample_size[i];
        buffer->components_.push_back({.buffer_id = id, .offset = size, .stride = stride});
        size += stride * samples(height);
    }
    for (castport_component& component : buffer->components_)
        component.buffer_size = size;

    buffer->fd_.reset(memfd_create("castport-buffer", MFD_CLOEXEC | MFD_ALLOW_SEALING));
    if (!buffer->fd_ || ftruncate(buffer->fd(), static_cast<off_t>(size)) != 0)
        return fail_errno(what);

    auto mapping = Mapping::map(buffer->fd(), size, Mapping::Access::ReadWrite);
    if (!mapping)
        return fail(mapping.error());
    buffer->mapping_ = std::move(*mapping);

    // After sealing, only our mapping can write. Readers get the buffer read-only, as they do from
    // the kernel.
    if (fcntl(buffer->fd(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_FUTURE_WRITE) != 0)
        return fail_errno(what);

    buffer->layout_ = {.buffer_id = id,
                       .buffer_size = size,
                       .format = format,
                       .width = width,
                       .height = height,
                       .stride = buffer->components_[0].stride,
                       .rotation = LocalCommit{}.rotation};
    return buffer;
}

}  // namespace castport
