// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace castport::test {

// One instruction's access to traced memory.
struct Load {
    size_t offset;
    size_t streamed_bytes;  // 16 or 32 for a streaming load, and 0 for any other
};

// Memory of which every load can be seen: each one faults, and is then stepped over.
class TracedMemory {
public:
    // Stepping, and telling a streaming load, are written for x86-64 only.
    static bool is_supported();

    explicit TracedMemory(size_t size);
    TracedMemory(const TracedMemory&) = delete;
    TracedMemory& operator=(const TracedMemory&) = delete;
    ~TracedMemory();

    // They start a page.
    std::span<uint8_t> bytes() const { return bytes_; }
    // The loads that `action` makes, in order. One thread at a time may touch the memory.
    std::vector<Load> trace(const std::function<void()>& action) const;

private:
    std::span<uint8_t> bytes_;
};

}  // namespace castport::test
