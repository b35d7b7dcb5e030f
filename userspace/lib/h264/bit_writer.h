// SPDX-License-Identifier: MIT
#pragma once

#include <endian.h>

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

namespace castport::h264 {

// The length in bits of ue(v) and se(v), the Exp-Golomb codes of H.264 9.1.
constexpr int ue_bits(uint32_t value) {
    return 2 * static_cast<int>(std::bit_width(value + 1)) - 1;
}
constexpr uint32_t se_code(int value) {
    return value > 0 ? 2 * value - 1 : -2 * value;
}
constexpr int se_bits(int value) {
    return ue_bits(se_code(value));
}

// Writes an RBSP, most significant bit first.
class BitWriter {
public:
    // `count` is 32 at most, and `value` must fit in that many bits.
    void put(uint32_t value, int count) {
        at_.pending = at_.pending << count | value;
        at_.pending_bits += count;
        if (at_.pending_bits >= 32) {
            at_.pending_bits -= 32;
            const uint32_t word = htobe32(static_cast<uint32_t>(at_.pending >> at_.pending_bits));
            std::memcpy(extend(sizeof word), &word, sizeof word);
        }
    }
    void put_flag(bool flag) { put(flag ? 1 : 0, 1); }
    void put_ue(uint32_t value) {
        const int width = static_cast<int>(std::bit_width(value + 1));
        put(0, width - 1);
        put(value + 1, width);
    }
    void put_se(int value) { put_ue(se_code(value)); }

    // Pads with zeros to the next byte, and then adds the bytes.
    void put_aligned(std::span<const uint8_t> bytes) {
        align();
        std::memcpy(extend(bytes.size()), bytes.data(), bytes.size());
    }

    // Adds the stop bit and gives the RBSP, which is valid until the next write.
    std::span<const uint8_t> finish() {
        put(1, 1);
        align();
        return {bytes_.data(), at_.size};
    }

    int64_t size_in_bits() const { return 8 * static_cast<int64_t>(at_.size) + at_.pending_bits; }

    struct Position {
        size_t size = 0;
        uint64_t pending = 0;
        int pending_bits = 0;
    };
    Position position() const { return at_; }
    // Takes back everything written since `position`.
    void rewind(const Position& position) { at_ = position; }
    void clear() { at_ = {}; }

private:
    uint8_t* extend(size_t count) {
        at_.size += count;
        if (at_.size > bytes_.size()) [[unlikely]]
            bytes_.resize(at_.size + at_.size / 2);
        return bytes_.data() + at_.size - count;
    }
    void align() {
        put(0, -at_.pending_bits & 7);
        while (at_.pending_bits > 0) {
            at_.pending_bits -= 8;
            *extend(1) = static_cast<uint8_t>(at_.pending >> at_.pending_bits);
        }
    }

    std::vector<uint8_t> bytes_;
    Position at_;
};

}  // namespace castport::h264
