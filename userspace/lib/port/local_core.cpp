// SPDX-License-Identifier: MIT
#include "userspace/lib/port/local_core.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <span>

namespace castport {
namespace {

using Clock = std::chrono::steady_clock;

// This thread's stack, or nothing if that is unknown.
std::span<std::byte> find_stack() {
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return {};
    void* start = nullptr;
    size_t size = 0;
    const bool found = pthread_attr_getstack(&attributes, &start, &size) == 0;
    pthread_attr_destroy(&attributes);
    return {static_cast<std::byte*>(start), found ? size : 0};
}

// Whether these bytes are in the stack frames of our callers, and so can be read and written.
bool is_on_stack(uintptr_t address, size_t size) {
    thread_local const std::span<std::byte> stack = find_stack();
    const auto start = reinterpret_cast<uintptr_t>(stack.data());
    const uintptr_t end = start + stack.size();
    const auto here = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
    return start <= here && here <= address && address < end && size <= end - address;
}

// The kernel does the copy, so that a bad pointer gives EFAULT here as it does there. That is slow,
// and is not needed for the usual argument, a local variable. `argument` is `to` or `from`.
int copy(void* to, const void* from, size_t size, uintptr_t argument) {
    if (size == 0)
        return 0;
    if (is_on_stack(argument, size)) {
        std::memcpy(to, from, size);
        return 0;
    }
    const iovec destination{to, size};
    const iovec source{const_cast<void*>(from), size};
    const ssize_t copied = process_vm_readv(getpid(), &destination, 1, &source, 1, 0);
    if (copied >= 0 || errno == EFAULT || !to || !from)
        return copied == static_cast<ssize_t>(size) ? 0 : -EFAULT;
    // A sandbox may lack the call.
    std::memcpy(to, from, size);
    return 0;
}

int copy_out(__u64 to, const void* from, size_t size) {
    return copy(reinterpret_cast<void*>(to), from, size, to);
}

int copy_in(void* to, __u64 from, size_t size) {
    return copy(to, reinterpret_cast<const void*>(from), size, from);
}

int reserve_fd(void* buffer, __u32 /*component*/, void** /*file*/) {
    const int fd = fcntl(static_cast<CoreBuffer*>(buffer)->pixels->fd(), F_DUPFD_CLOEXEC, 0);
    return fd < 0 ? -errno : fd;
}

void finish_fd(int fd, void* /*file*/, bool install) {
    if (!install)
        close(fd);
}

// Tries again each time the eventfd `doorbell` is signalled, for as long as `wait` allows.
int retry(const std::function<int()>& attempt, int doorbell, castport_wait& wait) {
    const Deadline deadline = wait.timeout_ms < 0
                                  ? kNoDeadline
                                  : deadline_after(std::chrono::milliseconds(wait.timeout_ms));
    std::vector<Watch> watches(wait.events, wait.events + wait.num_events);
    watches.emplace_back(doorbell);

    Ready ready({});
    for (bool timed_out = false;;) {
        if (eventfd_t rings = 0; ready.has(doorbell))
            eventfd_read(doorbell, &rings);
        if (const int result = attempt(); result != -EAGAIN)
            return result;
        for (uint32_t i = 0; i < wait.num_events; ++i) {
            if (ready.has(wait.events[i])) {
                wait.signalled = i;
                return -ECANCELED;
            }
        }
        if (timed_out)
            return -ETIMEDOUT;

        timed_out = Deadline::clock::now() >= deadline;
        ready = wait_for(watches, deadline);
    }
}

}  // namespace

void CoreBuffer::get(void* buffer) {
    ++static_cast<CoreBuffer*>(buffer)->references;
}

void CoreBuffer::put(void* buffer) {
    auto* self = static_cast<CoreBuffer*>(buffer);
    if (--self->references == 0)
        delete self;
}

const castport_port_ops LocalDevice::Core::kOps = {
    .lock =
        [](castport_port* port) {
            of(port).lock_.lock();
            return 0UL;
        },
    .unlock = [](castport_port* port, unsigned long) { of(port).unlock(); },
    .now_ns = []() -> __u64 {
        return Clock::now().time_since_epoch() / std::chrono::nanoseconds(1);
    },
    .wake = [](castport_port* port, castport_queue queue) { of(port).wake(queue); },
    .get_buffer = CoreBuffer::get,
    .put_buffer = CoreBuffer::put,
    .lock_mutex = [](castport_port* port,
                     castport_mutex mutex) { of(port).mutexes_[mutex].lock(); },
    .unlock_mutex = [](castport_port* port,
                       castport_mutex mutex) { of(port).mutexes_[mutex].unlock(); },
    .caller = []() -> __u64 { return gettid(); },
    .alloc = [](size_t size) { return std::calloc(1, size); },
    .free = [](void* memory) { std::free(memory); },
    .copy_in = copy_in,
    .copy_out = copy_out,
    .wait = [](castport_context* ctx, castport_queue queue, castport_wait* wait, Attempt attempt,
               void* data) { return of(ctx->port).wait(ctx, queue, *wait, attempt, data); },
    .reserve_fd = reserve_fd,
    .finish_fd = finish_fd,
    .hotplug = [](castport_port* port, const __u8*, __u32) { of(port).hotplug.set(); },
};

LocalDevice::Core::Core(const LocalConfig& config) : castport_port{} {
    const castport_info info{
        .target_id = 1,
        .max_chunk_private_size = CASTPORT_MAX_CHUNK_PRIVATE,
        .chunk_queue_depth = config.chunk_queue_depth,
        .release_timeout_ms = static_cast<uint32_t>(config.release_timeout.count()),
        .max_width = config.max_width,
        .max_height = config.max_height,
        .max_refresh_hz = config.max_refresh_hz,
    };
    castport_port_init(this, &kOps, &info);
}

LocalDevice::Core::~Core() {
    show({}, {});
}

void LocalDevice::Core::show(const castport_screen& shown, const castport_commit& changes) {
    castport_port_show(this, &shown, &changes);

    for (const auto start = Clock::now();;) {
        std::unique_lock guard(lock_);
        const uint64_t seen = releases_;
        guard.unlock();
        const std::chrono::milliseconds limit(castport_port_flip_wait_ms(this));
        guard.lock();
        if (limit.count() == 0 ||
            !released_.wait_until(guard, start + limit, [&] { return releases_ != seen; }))
            break;
    }
    castport_port_flip_done(this);
}

int LocalDevice::Core::poll_fd(castport_context* ctx) {
    lock_.lock();
    const int fd = polled_[ctx].event.fd();
    unlock();
    return fd;
}

void LocalDevice::Core::stop_polling(castport_context* ctx) {
    const std::scoped_lock guard(lock_);
    polled_.erase(ctx);
}

// Whatever makes a context readable, or no longer readable, happens under the lock.
void LocalDevice::Core::unlock() {
    for (auto& [ctx, polled] : polled_) {
        if (castport_context_readable_locked(ctx) == polled.is_set)
            continue;
        polled.is_set = !polled.is_set;
        if (polled.is_set)
            polled.event.set();
        else
            polled.event.clear();
    }
    lock_.unlock();
}

void LocalDevice::Core::wake(castport_queue queue) {
    for (const int doorbell : waiters_[queue])
        eventfd_write(doorbell, 1);
    if (queue == CASTPORT_QUEUE_RELEASE) {
        ++releases_;
        released_.notify_all();
    }
}

int LocalDevice::Core::wait(castport_context* ctx, castport_queue queue, castport_wait& wait,
                            Attempt attempt, void* data) {
    for (uint32_t i = 0; i < wait.num_events; ++i) {
        if (fcntl(wait.events[i], F_GETFD) < 0)
            return -EBADF;
    }
    if (const int result = attempt(ctx, data); result != -EAGAIN)
        return result;

    // Each thread has its own eventfd, so that no waiter can take another's wake-up. The eventfd is
    // kept, because a thread waits for every frame.
    thread_local Fd doorbell;
    if (!doorbell)
        doorbell.reset(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
    if (!doorbell)
        return -errno;
    std::unique_lock guard(lock_);
    waiters_[queue].push_back(doorbell.get());
    guard.unlock();

    const int result = retry([&] { return attempt(ctx, data); }, doorbell.get(), wait);

    guard.lock();
    std::erase(waiters_[queue], doorbell.get());
    return result;
}

}  // namespace castport
