// SPDX-License-Identifier: MIT
#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/cursor/image.h"
#include "wfd/cursor.h"

namespace castport::driver {

// Keeps a sink's hardware cursor up to date. It sends on a thread of its own, and only the newest
// state, so no call waits. Any thread may call.
class CursorSender {
public:
    CursorSender(Fd socket, const Endpoint& sink);
    CursorSender(const CursorSender&) = delete;
    CursorSender& operator=(const CursorSender&) = delete;
    ~CursorSender();

    // An empty image hides the pointer. Nothing is sent before `delay` has passed.
    void set_shape(CursorImage image, wfd::cursor::Position position,
                   std::chrono::milliseconds delay = {});
    void move(wfd::cursor::Position position);
    // Sends the current shape again, because the sink may have lost it.
    void repeat();

private:
    void run();
    void send(const wfd::cursor::Message& message);

    const Fd socket_;
    const sockaddr_in sink_;
    uint16_t sequence_ = 0;  // on the sender's thread

    std::mutex lock_;  // guards the members below
    std::condition_variable changed_;
    std::optional<CursorImage> new_image_;
    wfd::cursor::Position position_;
    bool has_shape_ = false;
    // What is still to be sent, and when. kNoDeadline means that nothing is.
    int shape_copies_left_ = 0;
    Deadline shape_due_ = kNoDeadline;
    bool moved_ = false;
    Deadline position_due_ = kNoDeadline;
    Deadline quiet_until_;
    bool stopping_ = false;

    std::thread thread_;
};

}  // namespace castport::driver
