// SPDX-License-Identifier: MIT
#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace castport {

// A word at a time: h264::Bits is too slow for a picture's coefficients.
class BitWriter {
public:
    // At most 32 bits, and `value` has no others.
    void put(uint32_t value, unsigned count) {
        pending_ = pending_ << count | value;
        count_ += count;
        if (count_ >= 32)
            flush();
    }
    void put_golomb(uint32_t value) {
        put(0, std::bit_width(value + 1) - 1);
        put(value + 1, std::bit_width(value + 1));
    }
    void put_signed_golomb(int value) { put_golomb(value > 0 ? 2 * value - 1 : -2 * value); }
    // From the next whole byte on.
    void put_bytes(std::span<const uint8_t> bytes) {
        align();
        bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
    }
    // Adds the stop bit.
    std::vector<uint8_t> finish() {
        put(1, 1);
        align();
        return std::exchange(bytes_, {});
    }

private:
    void flush() {
        while (count_ >= 8) {
            count_ -= 8;
            bytes_.push_back(static_cast<uint8_t>(pending_ >> count_));
        }
    }
    void align() {
        put(0, (8 - count_ % 8) % 8);
        flush();
    }

    std::vector<uint8_t> bytes_;
    uint64_t pending_ = 0;
    unsigned count_ = 0;
};

}  // namespace castport
