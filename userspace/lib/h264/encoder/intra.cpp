// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/intra.h"

#include <climits>
#include <cstdlib>
#include <cstring>

#include "userspace/lib/h264/encoder/kernels.h"

namespace castport::h264 {
namespace {

int sum_of(const uint8_t* samples, ptrdiff_t pitch, int count) {
    int sum = 0;
    for (int i = 0; i < count; ++i)
        sum += samples[i * pitch];
    return sum;
}

// The mean of `count` samples from each edge that is not null.
uint8_t mean_of_edges(const uint8_t* left, ptrdiff_t stride, const uint8_t* above, int pitch,
                      int count) {
    if (left != nullptr && above != nullptr)
        return (sum_of(left, stride, count) + sum_of(above, pitch, count) + count) / (2 * count);
    if (left == nullptr && above == nullptr)
        return 128;
    return ((left != nullptr ? sum_of(left, stride, count) : sum_of(above, pitch, count)) +
            count / 2) /
           count;
}

uint8_t luma_dc(const IntraBlock& block, int side) {
    return mean_of_edges(block.has_left ? block.decoded - 1 : nullptr, block.stride,
                         block.has_above ? block.decoded - block.stride : nullptr, 1, side);
}

void fill_pairs(uint8_t* to, uint8_t cb, uint8_t cr, int pairs) {
    for (int i = 0; i < pairs; ++i) {
        to[2 * i] = cb;
        to[2 * i + 1] = cr;
    }
}

// H.264 8.3.4.1 to 8.3.4.3. Each 4x4 block has its own mean. The top right block prefers the edge
// above, and the bottom left block prefers the edge to the left.
void fill_chroma_dc(const IntraBlock& block) {
    for (int y = 0; y < 2; ++y) {
        std::array<uint8_t, 16> row{};
        for (int x = 0; x < 2; ++x) {
            const bool use_left = block.has_left && !(x > y && block.has_above);
            const bool use_above = block.has_above && !(y > x && block.has_left);
            const auto mean = [&](int plane) {
                return mean_of_edges(
                    use_left ? block.decoded + 4 * y * block.stride - 2 + plane : nullptr,
                    block.stride,
                    use_above ? block.decoded - block.stride + 8 * x + plane : nullptr, 2, 4);
            };
            fill_pairs(&row[8 * x], mean(0), mean(1), 4);
        }
        for (int i = 4 * y; i < 4 * y + 4; ++i)
            std::memcpy(block.decoded + i * block.stride, row.data(), row.size());
    }
}

void fill_from_above(const IntraBlock& block, int rows) {
    std::array<uint8_t, 16> row{};
    std::memcpy(row.data(), block.decoded - block.stride, row.size());
    for (int y = 0; y < rows; ++y)
        std::memcpy(block.decoded + y * block.stride, row.data(), row.size());
}

bool is_available(const IntraBlock& block, IntraMode mode) {
    return mode == IntraMode::Dc ||
           (mode == IntraMode::Vertical ? block.has_above : block.has_left);
}

// Of modes that fit equally well, the earlier in `modes` wins, because its code is shorter.
template <typename Fill>
IntraChoice choose_mode(const IntraBlock& block, int rows, std::array<IntraMode, 3> modes,
                        Fill fill) {
    IntraChoice best{IntraMode::Dc, INT_MAX};
    IntraMode filled = IntraMode::Dc;
    for (const IntraMode mode : modes) {
        // Below this, the mode makes no difference to the residual.
        if (best.sad < rows)
            break;
        if (!is_available(block, mode))
            continue;
        fill(block, filled = mode);
        const int sad =
            kernels().sad(block.source, block.stride, block.decoded, block.stride, rows);
        if (sad < best.sad)
            best = {mode, sad};
    }
    if (filled != best.mode)
        fill(block, best.mode);
    return best;
}

using Block4x4 = std::array<uint8_t, 16>;

int sad_4x4(const Block4x4& a, const Block4x4& b) {
    int sum = 0;
    // The compiler turns the loop into one instruction, unless it unrolls the loop first.
#pragma GCC unroll 1
    for (size_t i = 0; i < a.size(); ++i)
        sum += std::abs(a[i] - b[i]);
    return sum;
}

}  // namespace

void fill_16x16(const IntraBlock& block, IntraMode mode) {
    if (mode == IntraMode::Vertical)
        return fill_from_above(block, 16);
    const uint8_t dc = mode == IntraMode::Dc ? luma_dc(block, 16) : 0;
    for (int y = 0; y < 16; ++y) {
        uint8_t* row = block.decoded + y * block.stride;
        std::memset(row, mode == IntraMode::Dc ? dc : row[-1], 16);
    }
}

void fill_chroma(const IntraBlock& block, IntraMode mode) {
    if (mode == IntraMode::Vertical)
        return fill_from_above(block, 8);
    if (mode == IntraMode::Dc)
        return fill_chroma_dc(block);
    for (int y = 0; y < 8; ++y) {
        uint8_t* row = block.decoded + y * block.stride;
        fill_pairs(row, row[-2], row[-1], 8);
    }
}

IntraChoice predict_16x16(const IntraBlock& block) {
    return choose_mode(block, 16, {IntraMode::Vertical, IntraMode::Horizontal, IntraMode::Dc},
                       fill_16x16);
}

IntraChoice predict_chroma(const IntraBlock& block) {
    return choose_mode(block, 8, {IntraMode::Dc, IntraMode::Horizontal, IntraMode::Vertical},
                       fill_chroma);
}

IntraChoice predict_4x4(const IntraBlock& block, IntraMode predicted, int penalty) {
    const ptrdiff_t stride = block.stride;
    Block4x4 source;
    std::array<Block4x4, 3> predictions{};
    for (int y = 0; y < 4; ++y) {
        std::memcpy(&source[4 * y], block.source + y * stride, 4);
        if (block.has_above)
            std::memcpy(&predictions[0][4 * y], block.decoded - stride, 4);
        if (block.has_left)
            std::memset(&predictions[1][4 * y], block.decoded[y * stride - 1], 4);
    }
    predictions[2].fill(luma_dc(block, 4));

    IntraChoice best{IntraMode::Dc, INT_MAX};
    for (const IntraMode mode : {IntraMode::Vertical, IntraMode::Horizontal, IntraMode::Dc}) {
        const int sad = sad_4x4(source, predictions[static_cast<int>(mode)]) +
                        (mode == predicted ? 0 : penalty);
        if (sad < best.sad && is_available(block, mode))
            best = {mode, sad};
    }
    for (int y = 0; y < 4; ++y)
        std::memcpy(block.decoded + y * stride, &predictions[static_cast<int>(best.mode)][4 * y],
                    4);
    return best;
}

}  // namespace castport::h264
