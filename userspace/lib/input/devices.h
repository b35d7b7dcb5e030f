// SPDX-License-Identifier: MIT
#pragma once

#include <castport/driver.h>

#include <map>
#include <optional>

#include "userspace/lib/input/generic.h"
#include "userspace/lib/input/hid.h"

namespace castport::input {

// The local input devices that mirror a sink's keyboard, mouse and touch screen. The inputs come
// from the host process, which is not trusted. The kernel releases a device's keys when the device
// is destroyed.
class Devices {
public:
    static constexpr size_t kMaxHidDevices = 16;
    static constexpr unsigned kMaxDeviceChanges = 256;

    // Fails unless this process may create input devices.
    static Result<> check();

    Devices();
    // Readable when serve() has work.
    int fd() const { return epoll_.get(); }
    void serve();

    // Input for a device that has not been plugged in is ignored.
    Result<> apply(const castport_input& input);

private:
    Result<> plug(uint32_t kinds);
    Result<> set_descriptor(uint32_t id, std::span<const uint8_t> descriptor);
    Result<> count_change();

    Fd epoll_;
    std::optional<Keyboard> keyboard_;
    std::optional<Mouse> mouse_;
    std::optional<TouchScreen> touch_;
    std::map<uint32_t, HidDevice> hid_;
    unsigned changes_ = 0;
};

}  // namespace castport::input
