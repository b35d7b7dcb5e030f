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

// Compositors cycle through up to four buffers, and a decoder through its reference pictures and a
// few more. The caches are no larger, because an entry keeps its buffer from being freed.
constexpr size_t kCachedRgbBuffers = 4;
constexpr size_t kCachedVideoFrames = 24;

size_t cache_size_for(const castport_plane& plane) {
    if (plane.num_components == 1)
        return kCachedRgbBuffers;
    const bool shares_buffer = plane.components[0].buffer_id == plane.components[1].buffer_id;
    return kCachedVideoFrames * (shares_buffer ? 1 : plane.num_components);
}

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
    std::atomic<bool> is_awaited = false;  // spares most frames a system call
    Event released;
};

// Keeps a frame acquired for as long as any of its GstMemory exists.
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
        if (shared->is_awaited)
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
    for (auto& [type, cache] : caches_)
        trim(cache, 0);
}

void FrameAllocator::trim(Cache& cache, size_t size) {
    for (; cache.size() > size; cache.pop_back())
        gst_memory_unref(cache.back().memory);
}

// GStreamer brackets each mapping of dma-buf memory with DMA_BUF_IOCTL_SYNC.
GstMemory* FrameAllocator::memory_of(AcquiredPlane& acquired, size_t index) {
    const castport_component& component = acquired.plane.components[index];
    Cache& cache = caches_[acquired.plane.type];
    const auto known = std::ranges::find(cache, component.buffer_id, &Cached::buffer_id);
    if (known != cache.end()) {
        std::rotate(cache.begin(), known, known + 1);
        return cache.front().memory;
    }
    Fd& buffer = acquired.buffers.at(index);
    const bool dma_buf = is_dma_buf(buffer.get());
    const castport_rect src = acquired.plane.src;
    GST_CAT_DEBUG(shared_->category,
                  "importing buffer %" G_GUINT64_FORMAT " as %s: %dx%d, stride %u, offset %u",
                  uint64_t{component.buffer_id}, dma_buf ? "a dma-buf" : "shared memory",
                  src.x2 - src.x1, src.y2 - src.y1, component.stride, component.offset);
    GstAllocator* allocator = dma_buf ? gst_dmabuf_allocator_new() : gst_fd_allocator_new();
    GstMemory* memory = gst_fd_allocator_alloc(allocator, buffer.release(), component.buffer_size,
                                               GST_FD_MEMORY_FLAG_KEEP_MAPPED);
    gst_object_unref(allocator);
    GST_MINI_OBJECT_FLAG_SET(memory, GST_MEMORY_FLAG_READONLY);
    cache.push_front({component.buffer_id, memory});
    return memory;
}

GstBuffer* FrameAllocator::wrap(AcquiredPlanes acquired) {
    using SharedRef = std::shared_ptr<FrameRef>;
    static const GQuark quark = g_quark_from_static_string("CastportFrameRef");
    const auto frame = std::make_shared<FrameRef>(shared_, acquired.number);
    GstBuffer* buffer = gst_buffer_new();
    std::map<uint32_t, size_t> cache_sizes;
    for (AcquiredPlane& plane : acquired.planes) {
        cache_sizes[plane.plane.type] = cache_size_for(plane.plane);
        for (size_t i = 0; i < plane.plane.num_components; ++i) {
            GstMemory* memory = gst_memory_share(memory_of(plane, i), 0, -1);
            gst_mini_object_set_qdata(GST_MINI_OBJECT(memory), quark, new SharedRef(frame),
                                      [](gpointer ref) { delete static_cast<SharedRef*>(ref); });
            gst_buffer_append_memory(buffer, memory);
        }
    }
    // The buffers of a plane that is off are let go.
    for (auto& [type, cache] : caches_)
        trim(cache, cache_sizes[type]);
    return buffer;
}

bool FrameAllocator::wait_for_release(int cancel) const {
    bool cancelled = false;
    shared_->is_awaited = true;
    while (shared_->in_use && !cancelled) {
        cancelled = wait_for({cancel, shared_->released.fd()}).has(cancel);
        shared_->released.clear();
    }
    shared_->is_awaited = false;
    return !cancelled;
}

}  // namespace castport
