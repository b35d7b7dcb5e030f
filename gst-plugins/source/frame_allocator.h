// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <deque>
#include <map>
#include <memory>

#include "userspace/lib/port/port.h"

namespace castport {

// Wraps a port's frames as GstMemory, without copying. Freeing all of it releases the frame.
class FrameAllocator {
public:
    FrameAllocator(std::shared_ptr<Port> port, GstDebugCategory* category);
    FrameAllocator(const FrameAllocator&) = delete;
    FrameAllocator& operator=(const FrameAllocator&) = delete;
    ~FrameAllocator();

    // A new buffer with one memory for each component of each plane, which covers the component's
    // whole dma-buf. A frame without planes is released at once.
    GstBuffer* wrap(AcquiredPlanes acquired);
    // Waits until the last frame has been released. Returns false if `cancel` becomes readable
    // first.
    bool wait_for_release(int cancel) const;

private:
    struct Shared;
    struct FrameRef;
    struct Cached {
        uint64_t buffer_id;
        GstMemory* memory;
    };
    using Cache = std::deque<Cached>;  // most recently used first; each entry stays mapped

    static void trim(Cache& cache, size_t size);
    GstMemory* memory_of(AcquiredPlane& acquired, size_t index);

    std::shared_ptr<Shared> shared_;
    std::map<uint32_t, Cache> caches_;  // for each type of plane
};

}  // namespace castport
