// SPDX-License-Identifier: MIT
#include "userspace/driver/media/slice_queue.h"

#include <algorithm>
#include <cstring>

#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

constexpr size_t kMaxSlots = 64;
// A sender that takes longer than this is stuck, and must not block the encoder too.
constexpr std::chrono::milliseconds kMaxWait{500};

}  // namespace

SliceQueue::SliceQueue(Port& port, uint32_t depth, std::function<void()> request_idr)
    : port_(port),
      depth_(std::min<size_t>(depth, kMaxSlots)),
      request_idr_(std::move(request_idr)) {}

void SliceQueue::put(Slice slice) {
    std::unique_lock lock(lock_);
    if (!taken_.wait_for(lock, kMaxWait, [&] { return closed_ || slots_.size() < depth_; }))
        drop_all();
    awaits_idr_ = awaits_idr_ && !slice.starts_idr;
    if (awaits_idr_ || closed_) {
        report_dropped(slice);
        return;
    }

    const bool takes_shortcut = sender_is_idle_ && shortcut_.is_open && shortcut_.is_open(slice);
    const uint64_t number = next_number_++;
    const bool ends_picture = slice.ends_picture();
    castport_chunk chunk{.info = slice.chunk, .private_size = sizeof number};
    std::memcpy(chunk.private_data, &number, sizeof number);
    const bool repeat = slice.repeat;
    slots_.push_back({number, std::move(slice), repeat});
    // Unlock first, because this may wake the sender, which needs the lock immediately.
    lock.unlock();
    const Result<> queued = repeat ? Result<>() : port_.chunk_complete(chunk);
    lock.lock();
    // The shortcut reads the chunk queue in the sender's place. After a failure, the read clears
    // the port's reset, which would otherwise drop the next picture.
    if (takes_shortcut || !queued)
        read_chunks(lock, port_wait({}));
    if (!queued)
        return drop_all();

    if (auto ready = takes_shortcut ? pop_ready() : std::nullopt) {
        lock.unlock();
        return shortcut_.send(*ready);
    }
    if (std::exchange(sender_is_idle_, false))
        needed_.notify_one();
    else if (repeat)
        wake_.set();
    if (ends_picture) {
        taken_.wait_for(lock, kMaxWait, [&] {
            return closed_ || std::ranges::count_if(slots_, &Slice::ends_picture, &Slot::slice) < 2;
        });
    }
}

std::optional<Slice> SliceQueue::take() {
    std::unique_lock lock(lock_);
    while (!closed_) {
        if (auto slice = pop_ready())
            return slice;
        sender_is_idle_ = slots_.empty();
        if (sender_is_idle_)
            needed_.wait(lock, [&] { return closed_ || !sender_is_idle_; });
        else
            read_chunks(lock, port_wait(kForever, {wake_.fd()}));
    }
    return std::nullopt;
}

void SliceQueue::close() {
    const std::scoped_lock lock(lock_);
    close_locked();
}

void SliceQueue::close_locked() {
    closed_ = true;
    wake_.set();
    needed_.notify_all();
    taken_.notify_all();
}

std::optional<Slice> SliceQueue::pop_ready() {
    if (closed_ || slots_.empty() || !slots_.front().ready)
        return std::nullopt;
    Slice slice = std::move(slots_.front().slice);
    slots_.pop_front();
    taken_.notify_all();
    return slice;
}

void SliceQueue::read_chunks(std::unique_lock<std::mutex>& lock, const castport_wait& wait) {
    lock.unlock();
    const auto chunks = port_.next_chunks(wait);
    lock.lock();
    if (chunks) {
        for (const castport_chunk& chunk : *chunks)
            accept(chunk);
    } else if (chunks.error().code == ECANCELED) {
        wake_.clear();
    } else if (chunks.error().code == ECONNRESET) {
        drop_all();
    } else if (chunks.error().code != ETIMEDOUT) {
        close_locked();
    }
}

// A chunk that matches no slot was queued before a reset, or by another encoder.
void SliceQueue::accept(const castport_chunk& chunk) {
    uint64_t number = 0;
    if (chunk.private_size != sizeof number)
        return;
    std::memcpy(&number, chunk.private_data, sizeof number);
    const auto slot = std::ranges::find(slots_, number, &Slot::number);
    if (slot != slots_.end() && slot->slice.chunk.id == chunk.info.id)
        slot->ready = true;
}

void SliceQueue::drop_all() {
    kIdrLog.debug("the chunk queue lost {} slices, so video waits for an IDR picture",
                  slots_.size());
    for (const Slot& slot : slots_)
        report_dropped(slot.slice);
    slots_.clear();
    taken_.notify_all();
    awaits_idr_ = true;
    request_idr_();
}

void SliceQueue::report_dropped(const Slice& slice) {
    if (!slice.repeat)
        std::ignore =
            port_.report({.type = CASTPORT_STAT_CHUNK,
                          .chunk = {.type = CASTPORT_CHUNK_FRAME_DROPPED, .id = slice.chunk.id}});
}

}  // namespace castport::driver
