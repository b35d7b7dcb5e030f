// SPDX-License-Identifier: MIT
#include "userspace/lib/base/wait.h"

#include <algorithm>
#include <cerrno>

namespace castport {

bool Ready::any() const {
    return std::ranges::any_of(fds_, [](const pollfd& one) { return one.revents != 0; });
}

int Ready::events(int fd) const {
    int events = 0;
    for (const pollfd& one : fds_)
        events |= one.fd == fd ? one.revents : 0;
    return events;
}

Ready wait_for(std::span<const Watch> watches, Deadline deadline) {
    using namespace std::chrono;
    std::vector<pollfd> fds;
    fds.reserve(watches.size());
    for (const Watch& watch : watches)
        fds.push_back({.fd = watch.fd, .events = watch.events});
    for (;;) {
        const auto now = steady_clock::now();
        const nanoseconds left = std::max(deadline, now) - now;
        const timespec timeout{.tv_sec = static_cast<time_t>(left / seconds(1)),
                               .tv_nsec = static_cast<long>((left % seconds(1)).count())};
        const timespec* limit = deadline == kNoDeadline ? nullptr : &timeout;
        if (ppoll(fds.data(), fds.size(), limit, nullptr) >= 0 || errno != EINTR)
            return Ready(std::move(fds));
    }
}

}  // namespace castport
