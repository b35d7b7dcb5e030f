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
    size_t streamed_bytes;  // 16, 32 or 64 for a streaming load, and 0 for any other
};

// Memory whose loads can be recorded. Each load causes a page fault and is then single-stepped.
class TracedMemory {
public:
    // Single-stepping and recognising a streaming load are implemented only for x86-64.
    static bool is_supported();

    explicit TracedMemory(size_t size);
    TracedMemory(const TracedMemory&) = delete;
    TracedMemory& operator=(const TracedMemory&) = delete;
    ~TracedMemory();

    // The bytes start at a page boundary.
    std::span<uint8_t> bytes() const { return bytes_; }
    // The loads that `action` makes, in order. One thread at a time may touch the memory.
    std::vector<Load> trace(const std::function<void()>& action) const;

private:
    std::span<uint8_t> bytes_;
};

}  // namespace castport::test
