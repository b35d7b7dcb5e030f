// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/link/link.h"

// Sinks in multicast DNS. avahi.cpp implements this, and nothing else knows Avahi.
namespace castport::link::mdns {

// Fails, with the remedy, where browse() and announce() cannot work.
Result<> probe();

// As Transport::scan.
Result<> browse(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                int cancel);

// Withdrawn when it is destroyed.
class Announcement {
public:
    virtual ~Announcement() = default;
};

// Blocks until the name is ours. `direct_address` is the same sink on Wi-Fi Direct, or empty.
Result<std::unique_ptr<Announcement>> announce(const std::string& name, const Endpoint& listening,
                                               const std::string& direct_address, int cancel);

}  // namespace castport::link::mdns
