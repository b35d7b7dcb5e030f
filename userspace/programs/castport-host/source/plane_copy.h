// SPDX-License-Identifier: MIT
#pragma once

#include <array>

#include "userspace/lib/pixels/scene.h"
#include "userspace/programs/castport-host/source/buffers.h"
#include "userspace/programs/castport-host/source/source.h"

namespace castport {

// Copies one picture after another into buffers that the port can show, and finds what changed.
class PlaneCopy {
public:
    struct Rows {
        const uint8_t* first = nullptr;
        size_t stride = 0;
    };
    struct Picture {
        const PixelFormat& format;
        Size size;
        std::array<Rows, CASTPORT_MAX_COMPONENTS> components{};
    };

    // Reads the picture once, in order. Fills in the plane's buffer, damage and `changed`.
    Result<Source::Plane> take(const Picture& picture);

private:
    BufferPair buffers_;
};

}  // namespace castport
