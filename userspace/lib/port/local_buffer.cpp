// SPDX-License-Identifier: MIT
#include <drm_fourcc.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>

#include "userspace/lib/port/local_device.h"

namespace castport {

Result<std::shared_ptr<LocalBuffer>> LocalBuffer::create(uint32_t width, uint32_t height,
                                                         uint32_t format) {
    constexpr uint32_t kMaxSide = 16384;
    constexpr uint32_t kBytesPerPixel = 4;
    static std::atomic<uint64_t> last_id;

    const std::string what =
        "cannot make a buffer of " + std::to_string(width) + "x" + std::to_string(height);
    if (width == 0 || height == 0 || width > kMaxSide || height > kMaxSide)
        return fail(what + ": each side must be from 1 to " + std::to_string(kMaxSide), EINVAL);

    auto buffer = std::make_shared<LocalBuffer>();
    const uint32_t stride = width * kBytesPerPixel;
    const size_t size = size_t{stride} * height;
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

    buffer->layout_ = {.buffer_id = ++last_id,
                       .buffer_size = size,
                       .format = format,
                       .width = width,
                       .height = height,
                       .stride = stride,
                       .rotation = LocalCommit{}.rotation};
    return buffer;
}

}  // namespace castport
