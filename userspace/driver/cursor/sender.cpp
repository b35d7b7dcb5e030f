// SPDX-License-Identifier: MIT
#include "userspace/driver/cursor/sender.h"

#include <sys/socket.h>

#include <algorithm>

#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

// The protocol has no acknowledgements, so each shape is sent several times, as Windows does.
constexpr int kShapeCopies = 4;
constexpr std::chrono::milliseconds kCopyInterval{100};
// A mouse may report 1000 positions a second, and each packet costs air time.
constexpr std::chrono::milliseconds kMinUpdateInterval{8};

}  // namespace

CursorSender::CursorSender(Fd socket, const Endpoint& sink)
    : socket_(std::move(socket)), sink_(sink.to_sockaddr()), thread_([this] { run(); }) {}

CursorSender::~CursorSender() {
    {
        const std::scoped_lock lock(lock_);
        stopping_ = true;
    }
    changed_.notify_one();
    thread_.join();
}

void CursorSender::set_shape(CursorImage image, wfd::cursor::Position position,
                             std::chrono::milliseconds delay) {
    const std::scoped_lock lock(lock_);
    // A sink shows no pointer until it has a shape.
    if (image.empty() && !has_shape_)
        return;
    has_shape_ = true;
    new_image_ = std::move(image);
    position_ = position;
    shape_copies_left_ = kShapeCopies;
    shape_due_ = kImmediately;
    quiet_until_ = std::max(quiet_until_, deadline_after(delay));
    changed_.notify_one();
}

void CursorSender::move(wfd::cursor::Position position) {
    const std::scoped_lock lock(lock_);
    if (std::exchange(position_, position) == position)
        return;
    moved_ = true;
    position_due_ = kImmediately;
    changed_.notify_one();
}

void CursorSender::repeat() {
    const std::scoped_lock lock(lock_);
    if (!has_shape_ || shape_copies_left_ > 0)
        return;
    shape_copies_left_ = kShapeCopies;
    shape_due_ = deadline_after(kCopyInterval);
    changed_.notify_one();
}

void CursorSender::run() {
    using namespace wfd::cursor;
    uint16_t image_id = 0;
    std::vector<uint8_t> png;
    for (std::unique_lock lock(lock_); !stopping_;) {
        const Deadline now = Deadline::clock::now();
        const Deadline due = std::max(std::min(shape_due_, position_due_), quiet_until_);
        if (due == kNoDeadline) {
            changed_.wait(lock);
            continue;
        }
        if (now < due) {
            changed_.wait_until(lock, due);
            continue;
        }
        const bool sends_shape = shape_due_ <= now;
        if (sends_shape)
            shape_due_ = --shape_copies_left_ > 0 ? now + kCopyInterval : kNoDeadline;
        // The position where the pointer comes to rest is sent twice, since no later one would
        // make up for its loss.
        position_due_ = std::exchange(moved_, false) ? now + kCopyInterval : kNoDeadline;
        quiet_until_ = now + kMinUpdateInterval;
        const Position position = position_;
        const std::optional<CursorImage> image = std::exchange(new_image_, std::nullopt);
        lock.unlock();

        if (image) {
            ++image_id;
            auto encoded = image->empty() ? std::vector<uint8_t>() : image->to_png();
            if (!encoded)
                kCursorLog.debug("{}", encoded.error().message);
            png = std::move(encoded).value_or(std::vector<uint8_t>());
            kCursorLog.debug("shape {} has {}x{} pixels in {} bytes", image_id, image->width,
                             image->height, png.size());
        }
        const Kind kind = png.empty() ? Kind::Hidden : Kind::AlphaPng;
        const Deadline limit = deadline_after(kCopyInterval);
        for (const Message& message : sends_shape ? split_shape(image_id, kind, position, png)
                                                  : std::vector<Message>{position}) {
            // A large shape can fill the socket's buffer.
            if (!wait_for({Watch(socket_.get(), POLLOUT)}, limit).any())
                break;
            send(message);
        }
        lock.lock();
    }
}

// A failure is like any other loss. If the link is gone, the session notices by other means.
void CursorSender::send(const wfd::cursor::Message& message) {
    const std::vector<uint8_t> bytes = wfd::cursor::serialize({sequence_++, message});
    if (sendto(socket_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT,
               reinterpret_cast<const sockaddr*>(&sink_), sizeof sink_) < 0)
        kCursorLog.debug("{}", fail_errno("cannot send a packet").value().message);
}

}  // namespace castport::driver
