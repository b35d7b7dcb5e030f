// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace castport::h264 {

constexpr int kMaxQp = 51;

// How readily a coefficient is rounded up. Rounding down saves bits and loses detail.
enum class Rounding : uint8_t { Sixth, Third, Half };

// The factors of one QP, laid out for the kernels: [column][row], with each column's four rows
// repeated to fill a vector.
struct Quantiser {
    using Table = std::array<std::array<int16_t, 8>, 4>;

    alignas(16) Table bias;  // level = (|coefficient| + bias) * multiplier >> 16
    alignas(16) Table multiplier;
    alignas(16) Table scale;  // coefficient = level * scale
    // All ones at DC if the DC coefficients have a transform of their own. Their level is then 0.
    alignas(16) std::array<int16_t, 8> separate_dc;
    int qp;
    Rounding rounding;

    static const Quantiser& get(int qp, Rounding rounding, bool separate_dc);

    // Both take the blocks' DC coefficients in raster order, and give their levels in the same
    // order. They replace the coefficients with those that a decoder will get.
    std::array<int16_t, 16> code_luma_dc(std::array<int, 16>& dc) const;
    std::array<int16_t, 4> code_chroma_dc(std::array<int, 4>& dc) const;
};

// Roughly 6 * log2(value), which is how QPs count. `value` is positive.
inline int log2_x6(int value) {
    const auto exponent_and_fraction =
        std::bit_cast<int32_t>(static_cast<float>(value)) - (127 << 23);
    return (6 * (exponent_and_fraction >> 8) + (3 << 13)) >> 15;
}

// Table 8-15.
int chroma_qp(int qp);

// The quantiser's step, in sixteenths of a sample value.
inline int step_x16(int qp) {
    constexpr std::array kSteps{10, 11, 13, 14, 16, 18};
    return kSteps[qp % 6] << qp / 6;
}

// The rise in SAD that is worth accepting to save this many bits.
inline int sad_for_bits(int bits, int step_x16) {
    return bits * step_x16 / 32;
}

}  // namespace castport::h264
