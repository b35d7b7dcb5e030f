// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/relay.h"

#include <poll.h>

#include <array>

namespace castport::daemon {
namespace {

// A sink shows its PIN for as long as Wi-Fi Protected Setup's walk time.
constexpr std::chrono::milliseconds kPinLimit = std::chrono::minutes(2);

}  // namespace

void Relay::answer(Result<std::string> pin) {
    const std::lock_guard lock(mutex_);
    pin_ = std::move(pin);
    answered_.set();
}

Result<std::string> Relay::await_pin(int cancel) {
    answered_.clear();
    post(&SessionEvents::pin_wanted);
    std::array<pollfd, 2> fds{{{cancel, POLLIN}, {answered_.fd(), POLLIN}}};
    if (poll(fds.data(), fds.size(), kPinLimit.count()) <= 0)
        return fail("no PIN was typed within two minutes; connect again", ETIMEDOUT);
    if (fds[0].revents != 0)
        return fail("cancelled", ECANCELED);
    const std::lock_guard lock(mutex_);
    return std::exchange(pin_, {});
}

}  // namespace castport::daemon
