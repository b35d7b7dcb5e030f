// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/base/fd.h"

namespace castport::input {

constexpr const char* kUhidNode = "/dev/uhid";

// A HID device, created through uhid. It has no vendor id, so only the kernel's generic drivers
// bind to it.
class HidDevice {
public:
    static Result<HidDevice> create(uint32_t id, std::span<const uint8_t> descriptor);

    const std::vector<uint8_t>& descriptor() const { return descriptor_; }
    void report(std::span<const uint8_t> bytes) const;

    // Readable when the kernel has a request for the device. serve() refuses every request, because
    // nothing can be sent to the sink.
    int fd() const { return node_.get(); }
    void serve() const;

private:
    Fd node_;
    std::vector<uint8_t> descriptor_;
};

}  // namespace castport::input
