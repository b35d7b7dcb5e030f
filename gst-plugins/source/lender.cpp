// SPDX-License-Identifier: MIT
#include "gst-plugins/source/lender.h"

#include <gst/allocators/allocators.h>
#include <linux/magic.h>
#include <poll.h>
#include <sys/vfs.h>

#include <algorithm>
#include <array>
#include <atomic>

namespace castport {
namespace {

// Compositors cycle through up to four buffers. An entry keeps its buffer alive.
constexpr size_t kCachedBuffers = 4;

bool is_dma_buf(int fd) {
    struct statfs file_system {};
    return fstatfs(fd, &file_system) == 0 && file_system.f_type == DMA_BUF_MAGIC;
}

}  // namespace

struct Lender::Shared {
    std::shared_ptr<Port> port;
    std::atomic<bool> lent = false;
    Event returned;
};

struct Lender::Loan {
    Loan(std::shared_ptr<Shared> from, uint64_t frame) : shared(std::move(from)), number(frame) {
        shared->lent = true;
    }
    Loan(const Loan&) = delete;
    Loan& operator=(const Loan&) = delete;
    // A stale frame needs nothing from us: the port follows it with full damage.
    ~Loan() {
        (void)shared->port->release(number);
        shared->lent = false;
        shared->returned.set();
    }

    std::shared_ptr<Shared> shared;
    uint64_t number;
};

Lender::Lender(std::shared_ptr<Port> port) : shared_(std::make_shared<Shared>()) {
    shared_->port = std::move(port);
}

Lender::~Lender() {
    for (const Cached& entry : cache_)
        gst_memory_unref(entry.memory);
}

// GStreamer brackets each mapping of dma-buf memory with DMA_BUF_IOCTL_SYNC.
GstMemory* Lender::memory_of(AcquiredFrame& acquired) {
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
    GstAllocator* allocator =
        is_dma_buf(acquired.buffer.get()) ? gst_dmabuf_allocator_new() : gst_fd_allocator_new();
    GstMemory* memory = gst_fd_allocator_alloc(allocator, acquired.buffer.release(),
                                               layout.buffer_size, GST_FD_MEMORY_FLAG_KEEP_MAPPED);
    gst_object_unref(allocator);
    GST_MINI_OBJECT_FLAG_SET(memory, GST_MEMORY_FLAG_READONLY);
    cache_.push_front({layout.buffer_id, memory});
    return memory;
}

GstMemory* Lender::lend(AcquiredFrame acquired) {
    GstMemory* memory = gst_memory_share(memory_of(acquired), 0, -1);
    gst_mini_object_set_qdata(GST_MINI_OBJECT(memory), g_quark_from_static_string("CastportLoan"),
                              new Loan(shared_, acquired.frame.number),
                              [](gpointer loan) { delete static_cast<Loan*>(loan); });
    return memory;
}

bool Lender::wait_for_return(int cancel) const {
    while (shared_->lent) {
        std::array<pollfd, 2> events{{{cancel, POLLIN}, {shared_->returned.fd(), POLLIN}}};
        poll(events.data(), events.size(), -1);
        if (events[0].revents != 0)
            return false;
        shared_->returned.clear();
    }
    return true;
}

}  // namespace castport
