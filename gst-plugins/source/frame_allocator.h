// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <deque>
#include <memory>

#include "userspace/lib/port/port.h"

namespace castport {

// Wraps a port's frames as GstMemory, without copying. Freeing the memory releases the frame.
class FrameAllocator {
public:
    FrameAllocator(std::shared_ptr<Port> port, GstDebugCategory* category);
    FrameAllocator(const FrameAllocator&) = delete;
    FrameAllocator& operator=(const FrameAllocator&) = delete;
    ~FrameAllocator();

    // Memory that covers the frame's whole buffer. The frame must not be blank. The caller owns the
    // result.
    GstMemory* wrap(AcquiredFrame acquired);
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
    GstMemory* memory_of(AcquiredFrame& acquired);

    std::shared_ptr<Shared> shared_;
    std::deque<Cached> cache_;  // most recently used first; each entry stays mapped
};

}  // namespace castport
