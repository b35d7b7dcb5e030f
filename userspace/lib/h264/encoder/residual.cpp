// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/residual.h"

#include <algorithm>

#include "userspace/lib/h264/encoder/cavlc.h"

namespace castport::h264 {
namespace {

// Levels count as isolated if their absolute values add up to no more than these.
constexpr int kIsolatedIn8x8 = 1;
constexpr int kIsolatedInMacroblock = 2;
constexpr int kIsolatedInChroma = 2;

void zero_blocks(Strip& strip, int first, int count) {
    for (auto& column : strip.levels)
        std::fill_n(&column[4 * first], 4 * count, 0);
    std::fill_n(&strip.magnitudes[4 * first], 4 * count, 0);
}

int16_t clamp_to_16_bits(int value) {
    return static_cast<int16_t>(std::clamp(value, INT16_MIN, INT16_MAX));
}

void put_dc(BitCursor& cursor, std::span<const int16_t> levels, int nc) {
    uint32_t nonzero = 0;
    for (size_t i = 0; i < levels.size(); ++i)
        nonzero |= (levels[i] != 0 ? 1U : 0U) << i;
    put_levels(cursor, levels, nonzero, nc);
}

}  // namespace

void Residual::code_inter_luma(const uint8_t* source, uint8_t* decoded, int qp, Rounding rounding,
                               bool drop_isolated) {
    const Quantiser& quantiser = Quantiser::get(qp, rounding, false);
    std::array<int, 4> quarters{};
    for (int y = 0; y < 4; ++y) {
        Strip& strip = luma_[y];
        if (kernels_.forward(source + 4 * y * stride_, decoded + 4 * y * stride_, stride_, false,
                             quantiser, strip)) {
            quarters[y & 2] += strip.magnitude(0) + strip.magnitude(1);
            quarters[(y & 2) + 1] += strip.magnitude(2) + strip.magnitude(3);
        }
    }
    const int total = quarters[0] + quarters[1] + quarters[2] + quarters[3];
    if (total <= (drop_isolated ? kIsolatedInMacroblock : 0))
        return;
    for (int i = 0; i < 4; ++i) {
        if (quarters[i] > (drop_isolated ? kIsolatedIn8x8 : 0)) {
            luma_pattern_ |= 1 << i;
        } else if (quarters[i] != 0) {
            zero_blocks(luma_[i & 2], 2 * (i & 1), 2);
            zero_blocks(luma_[(i & 2) + 1], 2 * (i & 1), 2);
        }
    }
    for (int y = 0; y < 4; ++y) {
        if ((luma_pattern_ >> (y & 2) & 3) != 0)
            in_range_ &=
                kernels_.inverse(luma_[y], quantiser, false, decoded + 4 * y * stride_, stride_);
    }
}

void Residual::code_intra_16x16(const uint8_t* source, uint8_t* decoded, int qp,
                                Rounding rounding) {
    const Quantiser& quantiser = Quantiser::get(qp, rounding, true);
    std::array<int, 16> dc{};
    for (int y = 0; y < 4; ++y) {
        if (kernels_.forward(source + 4 * y * stride_, decoded + 4 * y * stride_, stride_, false,
                             quantiser, luma_[y]))
            luma_pattern_ = 15;
        for (int x = 0; x < 4; ++x)
            dc[4 * y + x] = luma_[y].dc[4 * x];
    }
    luma_dc_ = quantiser.code_luma_dc(dc);
    has_luma_dc_ = true;
    if (luma_pattern_ == 0 && luma_dc_ == std::array<int16_t, 16>{})
        return;
    for (int y = 0; y < 4; ++y) {
        for (int x = 0; x < 4; ++x)
            luma_[y].dc[4 * x] = clamp_to_16_bits(dc[4 * y + x]);
        in_range_ &=
            kernels_.inverse(luma_[y], quantiser, false, decoded + 4 * y * stride_, stride_);
    }
}

void Residual::code_intra_4x4(const uint8_t* source, uint8_t* decoded, const Quantiser& quantiser,
                              int index) {
    Strip& strip = luma_[block_y(index)];
    in_range_ &= kernels_.code_block(source, decoded, stride_, quantiser, strip, block_x(index));
    if (strip.magnitude(block_x(index)) != 0)
        luma_pattern_ |= 1 << index / 4;
}

void Residual::code_chroma(const uint8_t* source, uint8_t* decoded, int qp, Rounding rounding,
                           bool drop_isolated) {
    const Quantiser& quantiser = Quantiser::get(chroma_qp(qp), rounding, true);
    int total = 0;
    for (int y = 0; y < 2; ++y) {
        Strip& strip = chroma_[y];
        if (kernels_.forward(source + 4 * y * stride_, decoded + 4 * y * stride_, stride_, true,
                             quantiser, strip))
            total +=
                strip.magnitude(0) + strip.magnitude(1) + strip.magnitude(2) + strip.magnitude(3);
    }
    if (total > (drop_isolated ? kIsolatedInChroma : 0)) {
        chroma_pattern_ = 2;
    } else if (total != 0) {
        zero_blocks(chroma_[0], 0, 4);
        zero_blocks(chroma_[1], 0, 4);
    }
    for (int plane = 0; plane < 2; ++plane) {
        const auto dc_of = [&](int block) -> int16_t& {
            return chroma_[block / 2].dc[4 * (2 * (block % 2) + plane)];
        };
        std::array<int, 4> dc{dc_of(0), dc_of(1), dc_of(2), dc_of(3)};
        chroma_dc_[plane] = quantiser.code_chroma_dc(dc);
        if (chroma_dc_[plane] != std::array<int16_t, 4>{})
            chroma_pattern_ = std::max(chroma_pattern_, 1);
        for (int block = 0; block < 4; ++block)
            dc_of(block) = clamp_to_16_bits(dc[block]);
    }
    for (int y = 0; y < 2 && chroma_pattern_ != 0; ++y)
        in_range_ &=
            kernels_.inverse(chroma_[y], quantiser, true, decoded + 4 * y * stride_, stride_);
}

// H.264 7.3.5.3.
void Residual::put(BitWriter& writer, const Neighbours& neighbours, CodedInfo& own) const {
    constexpr size_t kMaxBlocks = 27;
    BitCursor bits = writer.begin_burst(kMaxBlocks * kMaxBlockBytes);
    put_luma(bits, neighbours, own);
    if (chroma_pattern_ != 0)
        put_chroma(bits, neighbours, own);
    writer.end_burst(bits);
}

// Returns the number of levels that are not zero.
inline uint8_t Residual::put_block(BitCursor& bits, const Strip& strip, int block, bool without_dc,
                                   int nc) const {
    if (strip.magnitude(block) == 0) {
        put_no_levels(bits, nc);
        return 0;
    }
    std::array<int16_t, 16> scan;
    const int first = without_dc ? 1 : 0;
    const uint32_t nonzero = kernels_.scan(strip, block, scan);
    return put_levels(bits, std::span(scan).subspan(first), nonzero >> first, nc);
}

void Residual::put_luma(BitCursor& bits, const Neighbours& neighbours, CodedInfo& own) const {
    if (has_luma_dc_) {
        std::array<int16_t, 16> scan;
        for (size_t i = 0; i < scan.size(); ++i)
            scan[i] = luma_dc_[kZigzag[i]];
        put_dc(bits, scan, neighbours.nc(own, 0, 4, 0, 0));
    }
#pragma GCC unroll 4
    for (int quarter = 0; quarter < 4; ++quarter) {
        if ((luma_pattern_ >> quarter & 1) == 0)
            continue;
#pragma GCC unroll 4
        for (int i = 4 * quarter; i < 4 * quarter + 4; ++i) {
            const int x = block_x(i);
            const int y = block_y(i);
            own.coefficients[4 * y + x] =
                put_block(bits, luma_[y], x, has_luma_dc_, neighbours.nc(own, 0, 4, x, y));
        }
    }
}

void Residual::put_chroma(BitCursor& bits, const Neighbours& neighbours, CodedInfo& own) const {
    for (const auto& levels : chroma_dc_)
        put_dc(bits, levels, 0);
    for (int i = 0; i < 8 && chroma_pattern_ == 2; ++i) {
        const int plane = i / 4;
        const int x = i % 2;
        const int y = i / 2 % 2;
        own.coefficients[16 + i] = put_block(bits, chroma_[y], 2 * x + plane, true,
                                             neighbours.nc(own, 16 + 4 * plane, 2, x, y));
    }
}

}  // namespace castport::h264
