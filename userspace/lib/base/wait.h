// SPDX-License-Identifier: MIT
#pragma once

#include <poll.h>

#include <chrono>
#include <initializer_list>
#include <span>
#include <vector>

// The one way to block until a descriptor is ready or some time has passed.
namespace castport {

using Deadline = std::chrono::steady_clock::time_point;
constexpr Deadline kNoDeadline = Deadline::max();
// Looks at the descriptors without waiting.
constexpr Deadline kImmediately{};

inline Deadline deadline_after(std::chrono::steady_clock::duration timeout) {
    return std::chrono::steady_clock::now() + timeout;
}

// A descriptor to wait for, with poll()'s events. A negative descriptor is ignored.
struct Watch {
    // NOLINTNEXTLINE(google-explicit-constructor): a plain descriptor means "until it is readable"
    Watch(int fd, short events = POLLIN) : fd(fd), events(events) {}

    int fd;
    short events;
};

// The descriptors that ended a wait. A hang-up or an error counts as being ready.
class Ready {
public:
    explicit Ready(std::vector<pollfd> fds) : fds_(std::move(fds)) {}

    // False if the deadline passed first.
    bool any() const;
    bool has(int fd) const { return events(fd) != 0; }
    // poll()'s revents for the descriptor.
    int events(int fd) const;

private:
    std::vector<pollfd> fds_;
};

// A signal does not end the wait.
Ready wait_for(std::span<const Watch> watches, Deadline deadline = kNoDeadline);

inline Ready wait_for(std::initializer_list<Watch> watches, Deadline deadline = kNoDeadline) {
    return wait_for(std::span(watches.begin(), watches.size()), deadline);
}

inline bool wait_readable(int fd, std::chrono::milliseconds timeout) {
    return wait_for({fd}, deadline_after(timeout)).any();
}

}  // namespace castport
