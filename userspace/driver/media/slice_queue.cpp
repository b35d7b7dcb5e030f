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

    // Only this thread adds slices, so the sender keeps waiting while the lock is released.
    if (slice.repeat && slots_.empty() && sender_waits_ && shortcut_) {
        lock.unlock();
        if (shortcut_(slice))
            return;
        lock.lock();
    }

    const uint64_t number = next_number_++;
    const bool ends_picture = slice.ends_picture();
    castport_chunk chunk{.info = slice.chunk, .private_size = sizeof number};
    std::memcpy(chunk.private_data, &number, sizeof number);
    const bool repeat = slice.repeat;
    slots_.push_back({number, std::move(slice), repeat});
    // Unlock first, because this wakes the sender, which needs the lock immediately.
    lock.unlock();
    Result<> queued;
    if (repeat)
        wake_.set();
    else
        queued = port_.chunk_complete(chunk);
    lock.lock();

    if (!queued) {
        drop_all();
    } else if (ends_picture) {
        taken_.wait_for(lock, kMaxWait, [&] {
            return closed_ || std::ranges::count_if(slots_, &Slice::ends_picture, &Slot::slice) < 2;
        });
    }
}

std::optional<Slice> SliceQueue::take() {
    std::unique_lock lock(lock_);
    sender_waits_ = true;
    while (!closed_) {
        if (!slots_.empty() && slots_.front().ready) {
            sender_waits_ = false;
            Slice slice = std::move(slots_.front().slice);
            slots_.pop_front();
            taken_.notify_all();
            return slice;
        }
        lock.unlock();
        const auto chunks = port_.next_chunks(port_wait(kForever, {wake_.fd()}));
        lock.lock();
        if (chunks) {
            for (const castport_chunk& chunk : *chunks)
                accept(chunk);
        } else if (chunks.error().code == ECANCELED) {
            wake_.clear();
        } else if (chunks.error().code == ECONNRESET) {
            drop_all();
        } else {
            closed_ = true;
            taken_.notify_all();
        }
    }
    return std::nullopt;
}

void SliceQueue::close() {
    const std::scoped_lock lock(lock_);
    closed_ = true;
    wake_.set();
    taken_.notify_all();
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
