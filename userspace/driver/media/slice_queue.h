// SPDX-License-Identifier: MIT
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>

#include "userspace/driver/media/pipeline.h"
#include "userspace/lib/port/port.h"
#include "wfd/format.h"

namespace castport::driver {

struct Slice {
    BufferPtr data;  // its timestamp is the running time
    wfd::Profile profile{};
    wfd::Level level{};
    castport_chunk_info chunk{};  // an ENCODE_COMPLETE, whose part is 0 for a picture's last slice
    bool starts_idr = false;
    bool repeat = false;
    uint64_t commit_ns = 0;  // on CLOCK_MONOTONIC, for a frame's first encode

    bool ends_picture() const { return CASTPORT_CHUNK_PART(chunk.id) == 0; }
};

// Passes slices from the encoder's thread to the sender's thread through the port's chunk queue.
// The bytes stay in a slot here, and the chunk's private data holds the slot's number. A repeated
// picture has no chunk, but takes a slot so that the order is kept.
class SliceQueue {
public:
    // `request_idr` is called, on either thread, when slices were lost.
    SliceQueue(Port& port, uint32_t depth, std::function<void()> request_idr);

    // After the last slice of a picture, this waits until the sender has taken the whole previous
    // picture. On a slow link the port therefore drops frames before they are encoded, and no delay
    // builds up here.
    void put(Slice slice);
    // Waits for the next slice. Returns nothing once the queue is closed, or a read of the chunk
    // queue has found that the session has stopped.
    std::optional<Slice> take();
    void close();

    // While take() waits on an empty queue, put() sends a slice on its own thread if the shortcut
    // is open to that slice. This saves waking the sender, which costs more than sending a small
    // slice. The slice's chunk still passes through the port.
    struct Shortcut {
        std::function<bool(const Slice&)> is_open;
        std::function<void(const Slice&)> send;
    };
    // Call this before the first put().
    void set_shortcut(Shortcut shortcut) { shortcut_ = std::move(shortcut); }

private:
    struct Slot {
        uint64_t number;
        Slice slice;
        bool ready;
    };

    // Call these with `lock_` held.
    void close_locked();
    std::optional<Slice> pop_ready();
    // Releases the lock while it reads.
    void read_chunks(std::unique_lock<std::mutex>& lock, const castport_wait& wait);
    void accept(const castport_chunk& chunk);
    void drop_all();
    void report_dropped(const Slice& slice);

    Port& port_;
    const size_t depth_;
    const std::function<void()> request_idr_;
    const Event wake_;
    Shortcut shortcut_;

    std::mutex lock_;  // guards the rest
    std::condition_variable needed_;
    std::condition_variable taken_;
    std::deque<Slot> slots_;
    uint64_t next_number_ = 0;
    bool awaits_idr_ = true;
    bool sender_is_idle_ = false;  // take() sleeps until put() clears this
    bool closed_ = false;
};

}  // namespace castport::driver
