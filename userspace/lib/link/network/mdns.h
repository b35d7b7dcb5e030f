// SPDX-License-Identifier: MIT
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/link/link.h"

// Finding and announcing sinks through multicast DNS. Only avahi.cpp depends on Avahi.
namespace castport::link::mdns {

// Fails, with the remedy, where browse() and announce() cannot work.
Result<> probe();

// Works like Transport::scan.
Result<> browse(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                int cancel);

// Destroying this object withdraws the announcement.
class Announcement {
public:
    virtual ~Announcement() = default;
};

// Blocks until the name is registered. `direct_address` is the sink's Wi-Fi Direct address, or
// empty.
Result<std::unique_ptr<Announcement>> announce(const std::string& name, const Endpoint& listening,
                                               const std::string& direct_address, int cancel);

}  // namespace castport::link::mdns
