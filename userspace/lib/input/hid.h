// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "userspace/lib/base/fd.h"

namespace castport::input {

constexpr const char* kUhidNode = "/dev/uhid";

// A HID device through uhid. It claims no vendor, so only the kernel's generic drivers take it.
class HidDevice {
public:
    static Result<HidDevice> create(uint32_t id, std::span<const uint8_t> descriptor);

    const std::vector<uint8_t>& descriptor() const { return descriptor_; }
    void report(std::span<const uint8_t> bytes) const;

    // Readable when the kernel has a request, which serve() refuses: the channel goes one way.
    int fd() const { return node_.get(); }
    void serve() const;

private:
    Fd node_;
    std::vector<uint8_t> descriptor_;
};

}  // namespace castport::input
