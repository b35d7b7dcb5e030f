// SPDX-License-Identifier: MIT
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

// GStreamer's H.264 parser could read headers too, but its API is unstable, and Debian ships its
// header files only together with OpenCV's.
namespace castport::h264 {

// Reads an RBSP up to its stop bit. Reading further gives zeros, and makes good() false.
class BitReader {
public:
    explicit BitReader(std::span<const uint8_t> rbsp) : bytes_(rbsp) {
        while (!rbsp.empty() && rbsp.back() == 0)
            rbsp = rbsp.first(rbsp.size() - 1);
        if (!rbsp.empty())
            end_ = 8 * rbsp.size() - std::countr_zero(rbsp.back()) - 1;
    }

    bool flag() {
        good_ = good_ && at_ < end_;
        if (!good_)
            return false;
        const size_t at = at_++;
        return (bytes_[at / 8] >> (7 - at % 8) & 1) != 0;
    }
    uint32_t take(unsigned count) {
        uint32_t value = 0;
        for (; count > 0; --count)
            value = value << 1 | (flag() ? 1 : 0);
        return value;
    }
    // ue(v), an Exp-Golomb code.
    uint32_t ue() {
        unsigned zeros = 0;
        while (!flag() && good_)
            good_ = ++zeros < 32;
        return good_ ? (1U << zeros) - 1 + take(zeros) : 0;
    }
    // se(v), a signed Exp-Golomb code.
    int se() {
        const uint32_t code = ue();
        return code % 2 != 0 ? static_cast<int>(code / 2 + 1) : -static_cast<int>(code / 2);
    }
    void skip_ue(uint32_t count) {
        for (; count > 0 && good_; --count)
            ue();
    }

    bool good() const { return good_; }
    bool at_end() const { return at_ >= end_; }
    size_t bits_read() const { return at_; }

private:
    std::span<const uint8_t> bytes_;
    size_t at_ = 0;
    size_t end_ = 0;
    bool good_ = true;
};

}  // namespace castport::h264
