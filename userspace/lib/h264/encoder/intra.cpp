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
[[gnu::always_inline]] inline uint8_t mean_of_edges(const uint8_t* left, ptrdiff_t stride,
                                                    const uint8_t* above, int pitch, int count) {
    if (left != nullptr && above != nullptr)
        return (sum_of(left, stride, count) + sum_of(above, pitch, count) + count) / (2 * count);
    if (left == nullptr && above == nullptr)
        return 128;
    return ((left != nullptr ? sum_of(left, stride, count) : sum_of(above, pitch, count)) +
            count / 2) /
           count;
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
    const ptrdiff_t stride = block.stride;
    uint8_t* const decoded = block.decoded;
    std::array<std::array<uint8_t, 16>, 2> rows;
    for (int plane = 0; plane < 2; ++plane) {
        std::array<int, 2> above{4 * 128, 4 * 128};
        std::array<int, 2> left{};
        for (int i = 0; i < 2 && block.has_above; ++i)
            above[i] = sum_of(decoded - stride + 8 * i + plane, 2, 4);
        for (int i = 0; i < 2 && block.has_left; ++i)
            left[i] = sum_of(decoded + 4 * i * stride - 2 + plane, stride, 4);
        std::array<int, 4> doubled{above[0] + left[0], 2 * above[1], 2 * left[1],
                                   above[1] + left[1]};
        if (!block.has_left)
            doubled = {2 * above[0], 2 * above[1], 2 * above[0], 2 * above[1]};
        else if (!block.has_above)
            doubled = {2 * left[0], 2 * left[0], 2 * left[1], 2 * left[1]};
        for (int i = 0; i < 16; ++i)
            rows[i / 8][2 * (i % 8) + plane] = (doubled[i / 4] + 4) >> 3;
    }
    for (int y = 0; y < 8; ++y)
        std::memcpy(decoded + y * stride, rows[y / 4].data(), 16);
}

void fill_from_above(const IntraBlock& block, int rows) {
    std::array<uint8_t, 16> row{};
    std::memcpy(row.data(), block.decoded - block.stride, row.size());
    for (int y = 0; y < rows; ++y)
        std::memcpy(block.decoded + y * block.stride, row.data(), row.size());
}

bool is_available(const IntraBlock& block, IntraMode mode) {
    if (mode == IntraMode::Plane)
        return block.has_left && block.has_above;
    return mode == IntraMode::Dc ||
           (mode == IntraMode::Vertical ? block.has_above : block.has_left);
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

Intra16x16::Intra16x16(const IntraBlock& block) : block_(block) {
    auto& [above, left, dc, gradient] = edges_;
    if (block.has_above)
        std::memcpy(above.data(), block.decoded - block.stride, above.size());
    for (int y = 0; y < 16 && block.has_left; ++y)
        left[y] = block.decoded[y * block.stride - 1];
    dc = mean_of_edges(block.has_left ? left.data() : nullptr, 1,
                       block.has_above ? above.data() : nullptr, 1, 16);
    if (!is_available(block, IntraMode::Plane))
        return;

    // H.264 8.3.3.4.
    const int corner = block.decoded[-block.stride - 1];
    const auto slope = [&](const std::array<uint8_t, 16>& edge) {
        int sum = 8 * (edge[15] - corner);
        for (int i = 1; i < 8; ++i)
            sum += i * (edge[7 + i] - edge[7 - i]);
        return static_cast<int16_t>((5 * sum + 32) >> 6);
    };
    gradient.across = slope(above);
    gradient.down = slope(left);
    gradient.corner = static_cast<int16_t>(16 * (above[15] + left[15] + 1) -
                                           7 * (gradient.across + gradient.down));
}

IntraChoice Intra16x16::choose() const {
    const Sads sads = kernels().sad_intra(block_.source, block_.stride, edges_);
    IntraChoice best{IntraMode::Dc, INT_MAX};
    for (size_t i = 0; i < sads.size(); ++i) {
        if (const auto mode = static_cast<IntraMode>(i);
            sads[i] < best.sad && is_available(block_, mode))
            best = {mode, sads[i]};
    }
    return best;
}

void Intra16x16::fill(IntraMode mode) const {
    if (mode == IntraMode::Vertical)
        return fill_from_above(block_, 16);
    if (mode == IntraMode::Plane)
        return kernels().fill_gradient(edges_.gradient, block_.decoded, block_.stride);
    const IntraBlock block = block_;
    for (int y = 0; y < 16; ++y)
        std::memset(block.decoded + y * block.stride,
                    mode == IntraMode::Dc ? edges_.dc : edges_.left[y], 16);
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

// DC comes first, because it has the shortest code.
IntraChoice predict_chroma(const IntraBlock& block, int good_sad) {
    IntraChoice best{IntraMode::Dc, INT_MAX};
    IntraMode filled = IntraMode::Dc;
    for (const IntraMode mode : {IntraMode::Dc, IntraMode::Horizontal, IntraMode::Vertical}) {
        if (best.sad <= good_sad || !is_available(block, mode))
            continue;
        fill_chroma(block, filled = mode);
        if (const int sad = kernels().sad(block.source, block.decoded, block.stride, 8);
            sad < best.sad)
            best = {mode, sad};
    }
    if (filled != best.mode)
        fill_chroma(block, best.mode);
    return best;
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
    predictions[2].fill(mean_of_edges(block.has_left ? block.decoded - 1 : nullptr, stride,
                                      block.has_above ? block.decoded - stride : nullptr, 1, 4));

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
