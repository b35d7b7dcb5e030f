// SPDX-License-Identifier: MIT
#pragma once

#include <endian.h>

#include <algorithm>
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

// Writes bits into memory that is known to be large enough. A local copy lives in registers, which
// makes a series of writes much faster than through a BitWriter.
struct BitCursor {
    // Each write stores this many bytes at `next`.
    static constexpr size_t kStoreBytes = sizeof(uint64_t);

    uint8_t* next = nullptr;  // the first byte that is not complete
    uint64_t pending = 0;     // its bits, at the low end
    int pending_bits = 0;

    // `count` is 56 at most, and `value` must fit in that many bits.
    void put(uint64_t value, int count) {
        pending = pending << count | value;
        pending_bits += count;
        const uint64_t word = htobe64(pending << (63 - pending_bits) << 1);
        std::memcpy(next, &word, sizeof word);
        next += pending_bits >> 3;
        pending_bits &= 7;
    }
};

// Writes an RBSP, most significant bit first.
class BitWriter {
public:
    // `count` is 32 at most, and `value` must fit in that many bits.
    void put(uint32_t value, int count) {
        BitCursor cursor = begin_burst(sizeof value);
        cursor.put(value, count);
        end_burst(cursor);
    }
    void put_flag(bool flag) { put(flag ? 1 : 0, 1); }
    void put_ue(uint32_t value) {
        const int bits = ue_bits(value);
        if (bits > 32) [[unlikely]]
            put(0, bits - 32);
        put(value + 1, std::min(bits, 32));
    }
    void put_se(int value) { put_ue(se_code(value)); }

    // Gives a cursor with room for `max_bytes`. Write only through it until end_burst().
    BitCursor begin_burst(size_t max_bytes) {
        if (const size_t needed = at_.size + max_bytes + BitCursor::kStoreBytes;
            needed > bytes_.size()) [[unlikely]]
            bytes_.resize(needed + needed / 2);
        return {bytes_.data() + at_.size, at_.pending, at_.pending_bits};
    }
    void end_burst(const BitCursor& cursor) {
        at_ = {static_cast<size_t>(cursor.next - bytes_.data()), cursor.pending,
               cursor.pending_bits};
    }

    // Pads with zeros to the next byte, and then adds the bytes.
    void put_aligned(std::span<const uint8_t> bytes) {
        align();
        std::ranges::copy(bytes, begin_burst(bytes.size()).next);
        at_.size += bytes.size();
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
    void align() { put(0, -at_.pending_bits & 7); }

    std::vector<uint8_t> bytes_;
    Position at_;
};

}  // namespace castport::h264
