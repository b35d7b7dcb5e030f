// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

// The bits of H.264's headers. GStreamer's parser could do part of this, but it is unstable API,
// and Debian ships its headers only together with OpenCV's.
namespace castport::x264_bits {

using Bits = std::vector<bool>;

inline void append(Bits& bits, uint32_t value, unsigned count) {
    while (count-- > 0)
        bits.push_back((value >> count & 1) != 0);
}

// Up to and with the stop bit.
inline Bits unescape(std::span<const uint8_t> unit) {
    Bits bits;
    int zeros = 0;
    for (const uint8_t byte : unit) {
        if (zeros < 2 || byte != 3)
            append(bits, byte, 8);
        zeros = byte == 0 ? zeros + 1 : 0;
    }
    while (!bits.empty() && !bits.back())
        bits.pop_back();
    return bits;
}

// Fills the last byte up with zeros.
inline void pack(const Bits& bits, std::vector<uint8_t>& bytes) {
    for (size_t at = 0; at < bits.size(); at += 8) {
        uint8_t byte = 0;
        for (size_t i = at; i < at + 8; ++i)
            byte = byte << 1 | (i < bits.size() && bits[i] ? 1 : 0);
        bytes.push_back(byte);
    }
}

inline void escape(std::span<const uint8_t> unit, std::vector<uint8_t>& stream) {
    int zeros = 0;
    for (const uint8_t byte : unit) {
        if (zeros == 2 && byte <= 3) {
            stream.push_back(3);
            zeros = 0;
        }
        stream.push_back(byte);
        zeros = byte == 0 ? zeros + 1 : 0;
    }
}

// Gives zeros once it has failed.
class Reader {
public:
    explicit Reader(const Bits& bits) : bits_(bits) {}

    uint32_t take(unsigned count) {
        uint32_t value = 0;
        for (; count > 0 && good(); --count)
            value = value << 1 | (bits_[at_++] ? 1 : 0);
        return value;
    }
    bool flag() { return take(1) != 0; }
    uint32_t golomb() {
        unsigned zeros = 0;
        while (good() && !flag()) {
            if (++zeros == 32)
                at_ = bits_.size();
        }
        return good() ? (1U << zeros) - 1 + take(zeros) : 0;
    }
    void skip_golombs(uint32_t count) {
        for (; count > 0 && good(); --count)
            golomb();
    }
    bool good() const { return at_ < bits_.size(); }
    Bits::const_iterator here() const { return bits_.begin() + static_cast<ptrdiff_t>(at_); }

private:
    const Bits& bits_;
    size_t at_ = 0;
};

}  // namespace castport::x264_bits
