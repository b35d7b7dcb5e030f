// SPDX-License-Identifier: MIT
#pragma once

#include <memory>

#include "userspace/lib/port/local_device.h"

namespace castport {

// A buffer on the screen, and one to draw on.
struct BufferPair {
    std::shared_ptr<LocalBuffer> front;
    std::shared_ptr<LocalBuffer> back;

    static Result<BufferPair> create(uint32_t width, uint32_t height,
                                     uint32_t format = DRM_FORMAT_XRGB8888) {
        auto front = LocalBuffer::create(width, height, format);
        auto back = LocalBuffer::create(width, height, format);
        if (!front || !back)
            return fail(front ? back.error() : front.error());
        return BufferPair{std::move(*front), std::move(*back)};
    }

    bool has_size(uint32_t width, uint32_t height) const {
        return front && front->layout().width == width && front->layout().height == height;
    }

    // Gives the new front buffer.
    std::shared_ptr<LocalBuffer> flip() {
        std::swap(front, back);
        return front;
    }
};

inline uint32_t* row_of(const LocalBuffer& buffer, int y) {
    const castport_layout& layout = buffer.layout();
    return reinterpret_cast<uint32_t*>(&buffer.pixels()[layout.offset + size_t{layout.stride} * y]);
}

}  // namespace castport
