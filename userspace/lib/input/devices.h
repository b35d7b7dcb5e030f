// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <map>
#include <optional>

#include "userspace/lib/input/generic.h"
#include "userspace/lib/input/hid.h"

namespace castport::input {

// The input devices that stand for a sink's own. The inputs come from a session's process, which is
// not trusted. The kernel lets go of a device's keys as it goes.
class Devices {
public:
    static constexpr size_t kMaxHidDevices = 16;
    static constexpr unsigned kMaxDevicesMade = 256;

    // Whether this process may make them.
    static Result<> check();

    Devices();
    // Readable when serve() has work.
    int fd() const { return epoll_.get(); }
    void serve();

    // Input for a device that was not plugged in is passed over.
    Result<> apply(const castport_input& input);

private:
    Result<> plug(uint32_t kinds);
    Result<> describe(uint32_t id, std::span<const uint8_t> descriptor);
    Result<> count_one_more();

    Fd epoll_;
    std::optional<Keyboard> keyboard_;
    std::optional<Mouse> mouse_;
    std::optional<TouchScreen> touch_;
    std::map<uint32_t, HidDevice> hid_;
    unsigned made_ = 0;
};

}  // namespace castport::input
