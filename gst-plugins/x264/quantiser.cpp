// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/quantiser.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <utility>

namespace castport {
namespace {

using Block = std::array<int, 16>;

constexpr std::array kScan{0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15};
// By QP modulo 6, and by how many of a coefficient's two coordinates are odd.
constexpr std::array<std::array<int, 3>, 6> kScales{
    {{10, 13, 16}, {11, 14, 18}, {13, 16, 20}, {14, 18, 23}, {16, 20, 25}, {18, 23, 29}}};
constexpr std::array kGains{16, 20, 25};  // of the two transforms together

// Table 8-15.
int chroma_qp(int qp) {
    constexpr std::array kFrom30{29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36,
                                 36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39};
    return qp < 30 ? qp : kFrom30.at(qp - 30);
}

// The passes work on all four columns at once, which suits the vectoriser.
Block turned(const Block& b) {
    return {b[0], b[4], b[8],  b[12], b[1], b[5], b[9],  b[13],
            b[2], b[6], b[10], b[14], b[3], b[7], b[11], b[15]};
}

Block forward_columns(const Block& in) {
    Block out;
    for (int i = 0; i < 4; ++i) {
        const int outer_sum = in[i] + in[12 + i];
        const int inner_sum = in[4 + i] + in[8 + i];
        const int outer_slope = in[i] - in[12 + i];
        const int inner_slope = in[4 + i] - in[8 + i];
        out[i] = outer_sum + inner_sum;
        out[4 + i] = 2 * outer_slope + inner_slope;
        out[8 + i] = outer_sum - inner_sum;
        out[12 + i] = outer_slope - 2 * inner_slope;
    }
    return out;
}

Block inverse_columns(const Block& in) {
    Block out;
    for (int i = 0; i < 4; ++i) {
        const int outer_even = in[i] + in[8 + i];
        const int inner_even = in[i] - in[8 + i];
        const int outer_odd = in[4 + i] + (in[12 + i] >> 1);
        const int inner_odd = (in[4 + i] >> 1) - in[12 + i];
        out[i] = outer_even + outer_odd;
        out[4 + i] = inner_even + inner_odd;
        out[8 + i] = inner_even - inner_odd;
        out[12 + i] = outer_even - outer_odd;
    }
    return out;
}

std::array<uint8_t, 16> gather(const uint8_t* samples, int stride) {
    std::array<uint8_t, 16> block;
    for (int y = 0; y < 4; ++y)
        std::memcpy(&block[4 * y], samples + y * stride, 4);
    return block;
}

Block transform_difference(const uint8_t* wanted, const uint8_t* shown, int stride) {
    const auto a = gather(wanted, stride);
    const auto b = gather(shown, stride);
    Block difference;
    for (int i = 0; i < 16; ++i)
        difference[i] = a[i] - b[i];
    return turned(forward_columns(turned(forward_columns(difference))));
}

// Rows first, as the rounding depends on the order.
void add_inverse(const Block& coefficients, uint8_t* shown, int stride) {
    const Block difference = inverse_columns(turned(inverse_columns(turned(coefficients))));
    auto block = gather(shown, stride);
    for (int i = 0; i < 16; ++i)
        block[i] = std::clamp(block[i] + ((difference[i] + 32) >> 6), 0, 255);
    for (int y = 0; y < 4; ++y)
        std::memcpy(shown + y * stride, &block[4 * y], 4);
}

std::array<int, 4> hadamard(const std::array<int, 4>& in) {
    const auto [a, b, c, d] = in;
    return {a + b + c + d, a - b + c - d, a + b - c - d, a - b - c + d};
}

int divide(int value, int down, int rounding, int shift) {
    const int size = (std::abs(value) * down + rounding) >> shift;
    return value < 0 ? -size : size;
}

}  // namespace

Quantiser::Steps::Steps(int qp) : shift(15 + qp / 6), rounding((1 << shift) / 3) {
    for (int i = 0; i < 16; ++i) {
        const int odd = i % 2 + i / 4 % 2;
        const int scale = kScales[qp % 6][odd];
        up[i] = scale << qp / 6;
        down[i] = ((1 << 22) / (scale * kGains[odd]) + 1) / 2;
    }
}

Quantiser::Levels Quantiser::Steps::quantise(Block& block) const {
    Block sizes;
    Block restored;
    for (int i = 0; i < 16; ++i) {
        sizes[i] = divide(block[i], down[i], rounding, shift);
        restored[i] = sizes[i] * up[i];
    }
    block = restored;
    Levels levels;
    for (int i = 0; i < 16; ++i)
        levels[i] = static_cast<int16_t>(sizes[kScan[i]]);
    return levels;
}

Quantiser::Quantiser(int qp) : luma_(qp), chroma_(chroma_qp(qp)) {}

Quantiser::Levels Quantiser::code_luma(const uint8_t* wanted, uint8_t* shown) const {
    if (gather(wanted, 16) == gather(shown, 16))
        return {};
    Block block = transform_difference(wanted, shown, 16);
    const Levels levels = luma_.quantise(block);
    if (levels != Levels{})
        add_inverse(block, shown, 16);
    return levels;
}

Quantiser::ChromaLevels Quantiser::code_chroma(const uint8_t* wanted, uint8_t* shown) const {
    ChromaLevels levels{};
    if (std::memcmp(wanted, shown, 64) == 0)
        return levels;
    constexpr std::array kCorners{0, 4, 32, 36};
    std::array<Block, 4> blocks;
    std::array<int, 4> dc;
    for (int i = 0; i < 4; ++i) {
        blocks[i] = transform_difference(wanted + kCorners[i], shown + kCorners[i], 8);
        dc[i] = std::exchange(blocks[i][0], 0);
        levels.blocks[i] = chroma_.quantise(blocks[i]);
    }
    dc = hadamard(dc);
    for (int i = 0; i < 4; ++i) {
        dc[i] = divide(dc[i], chroma_.down[0], 2 * chroma_.rounding, chroma_.shift + 1);
        levels.dc[i] = static_cast<int16_t>(dc[i]);
    }
    dc = hadamard(dc);
    for (int i = 0; i < 4; ++i) {
        blocks[i][0] = dc[i] * chroma_.up[0] >> 1;
        add_inverse(blocks[i], shown + kCorners[i], 8);
    }
    return levels;
}

}  // namespace castport
