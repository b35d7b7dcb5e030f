// SPDX-License-Identifier: MIT
#include "gst-plugins/source/frame_allocator.h"

#include <gst/allocators/allocators.h>
#include <linux/magic.h>
#include <sys/vfs.h>

#include <algorithm>
#include <atomic>

#include "userspace/lib/base/wait.h"

namespace castport {
namespace {

// Compositors cycle through up to four buffers. The cache is no larger, because an entry keeps its
// buffer from being freed.
constexpr size_t kCachedBuffers = 4;

bool is_dma_buf(int fd) {
    struct statfs file_system {};
    return fstatfs(fd, &file_system) == 0 && file_system.f_type == DMA_BUF_MAGIC;
}

}  // namespace

// A frame can outlive the allocator, so the two share this state.
struct FrameAllocator::Shared {
    std::shared_ptr<Port> port;
    GstDebugCategory* category = nullptr;
    std::atomic<bool> in_use = false;
    Event released;
};

// Keeps a frame acquired for as long as its GstMemory exists.
struct FrameAllocator::FrameRef {
    FrameRef(std::shared_ptr<Shared> from, uint64_t frame)
        : shared(std::move(from)), number(frame) {
        shared->in_use = true;
    }
    FrameRef(const FrameRef&) = delete;
    FrameRef& operator=(const FrameRef&) = delete;
    // A release fails if the frame has timed out. That needs no handling, because the port then
    // gives the next frame full damage.
    ~FrameRef() {
        if (const Result<> released = shared->port->release(number); !released)
            GST_CAT_DEBUG(shared->category, "cannot release frame %" G_GUINT64_FORMAT ": %s",
                          number, released.error().message.c_str());
        shared->in_use = false;
        shared->released.set();
    }

    std::shared_ptr<Shared> shared;
    uint64_t number;
};

FrameAllocator::FrameAllocator(std::shared_ptr<Port> port, GstDebugCategory* category)
    : shared_(std::make_shared<Shared>()) {
    shared_->port = std::move(port);
    shared_->category = category;
}

FrameAllocator::~FrameAllocator() {
    for (const Cached& entry : cache_)
        gst_memory_unref(entry.memory);
}

// GStreamer brackets each mapping of dma-buf memory with DMA_BUF_IOCTL_SYNC.
GstMemory* FrameAllocator::memory_of(AcquiredFrame& acquired) {
    const castport_layout& layout = acquired.frame.layout;
    const auto known = std::ranges::find(cache_, layout.buffer_id, &Cached::buffer_id);
    if (known != cache_.end()) {
        std::rotate(cache_.begin(), known, known + 1);
        return cache_.front().memory;
    }
    if (cache_.size() == kCachedBuffers) {
        gst_memory_unref(cache_.back().memory);
        cache_.pop_back();
    }
    const bool dma_buf = is_dma_buf(acquired.buffer.get());
    GST_CAT_DEBUG(shared_->category,
                  "importing buffer %" G_GUINT64_FORMAT " as %s: %ux%u, stride %u, offset %u",
                  uint64_t{layout.buffer_id}, dma_buf ? "a dma-buf" : "shared memory", layout.width,
                  layout.height, layout.stride, layout.offset);
    GstAllocator* allocator = dma_buf ? gst_dmabuf_allocator_new() : gst_fd_allocator_new();
    GstMemory* memory = gst_fd_allocator_alloc(allocator, acquired.buffer.release(),
                                               layout.buffer_size, GST_FD_MEMORY_FLAG_KEEP_MAPPED);
    gst_object_unref(allocator);
    GST_MINI_OBJECT_FLAG_SET(memory, GST_MEMORY_FLAG_READONLY);
    cache_.push_front({layout.buffer_id, memory});
    return memory;
}

GstMemory* FrameAllocator::wrap(AcquiredFrame acquired) {
    GstMemory* memory = gst_memory_share(memory_of(acquired), 0, -1);
    gst_mini_object_set_qdata(GST_MINI_OBJECT(memory),
                              g_quark_from_static_string("CastportFrameRef"),
                              new FrameRef(shared_, acquired.frame.number),
                              [](gpointer ref) { delete static_cast<FrameRef*>(ref); });
    return memory;
}

bool FrameAllocator::wait_for_release(int cancel) const {
    while (shared_->in_use) {
        if (wait_for({cancel, shared_->released.fd()}).has(cancel))
            return false;
        shared_->released.clear();
    }
    return true;
}

}  // namespace castport
