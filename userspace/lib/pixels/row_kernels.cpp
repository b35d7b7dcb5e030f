// SPDX-License-Identifier: MIT
// Highway compiles this file once for each instruction set, and chooses among them at run time.
// The plain loops are written so that the compiler vectorises them.
#include "userspace/lib/pixels/row_kernels.h"

#include <algorithm>

// A filter step is 16 bytes wide, so vectors of unknown length gain nothing.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "userspace/lib/pixels/row_kernels.cpp"
#include <hwy/foreach_target.h>
// This must come second.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace castport::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr uint32_t kOpaque = 0xff000000;
// Two channels of a pixel, each with room for a product.
constexpr uint32_t kPair = 0x00ff00ff;

HWY_INLINE uint32_t to_byte(int value) {
    return std::min(std::max(value, 0), 255);
}

HWY_INLINE uint32_t pack(int red, int green, int blue) {
    return kOpaque | to_byte(red) << 16 | to_byte(green) << 8 | to_byte(blue);
}

// Multiplies by factor / 255, with exact rounding.
HWY_INLINE uint32_t dim_pair(uint32_t pair, uint32_t factor) {
    const uint32_t product = pair * factor + 0x00800080;
    return (product + (product >> 8 & kPair)) >> 8 & kPair;
}

HWY_INLINE uint32_t dim(uint32_t pixel, uint32_t factor) {
    return dim_pair(pixel & kPair, factor) | dim_pair(pixel >> 8 & kPair, factor) << 8;
}

HWY_INLINE uint32_t pair_over(uint32_t above, uint32_t below, uint32_t clearness) {
    const uint32_t sum = (above & kPair) + dim_pair(below & kPair, clearness);
    const uint32_t carries = sum & 0x01000100;
    return (sum | (carries - (carries >> 8))) & kPair;
}

HWY_INLINE uint32_t over(uint32_t above, uint32_t below) {
    const uint32_t clearness = ~above >> 24;
    return pair_over(above, below, clearness) | pair_over(above >> 8, below >> 8, clearness) << 8;
}

void make_opaque(uint32_t* pixels, int count) {
    for (int i = 0; i < count; ++i)
        pixels[i] |= kOpaque;
}

void swap_red_and_blue(uint32_t* pixels, int count) {
    for (int i = 0; i < count; ++i)
        pixels[i] = (pixels[i] & ~kPair) | (pixels[i] >> 16 & 0xff) | (pixels[i] & 0xff) << 16;
}

void from_2101010(uint32_t* pixels, int count) {
    for (int i = 0; i < count; ++i) {
        const uint32_t p = pixels[i];
        pixels[i] = kOpaque | (p >> 6 & 0xff0000) | (p >> 4 & 0xff00) | (p >> 2 & 0xff);
    }
}

void premultiply(uint32_t* pixels, int count) {
    for (int i = 0; i < count; ++i)
        pixels[i] = dim(pixels[i] | kOpaque, pixels[i] >> 24);
}

void from_565(const uint16_t* HWY_RESTRICT from, uint32_t* HWY_RESTRICT to, int count) {
    for (int i = 0; i < count; ++i) {
        const uint32_t p = from[i];
        const uint32_t high = (p & 0xf800) << 8 | (p & 0x07e0) << 5 | (p & 0x001f) << 3;
        to[i] = kOpaque | high | (high >> 5 & 0x070007) | (high >> 6 & 0x000300);
    }
}

void from_bt709(YuvRow from, uint32_t* HWY_RESTRICT to, int pairs) {
    constexpr int kBits = 14;
    const uint8_t* HWY_RESTRICT y = from.y;
    const uint8_t* HWY_RESTRICT u = from.u;
    const uint8_t* HWY_RESTRICT v = from.v;
    for (ptrdiff_t i = 0; i < pairs; ++i) {
        const int red = 29372 * (v[i] - 128);
        const int green = -3494 * (u[i] - 128) - 8731 * (v[i] - 128);
        const int blue = 34610 * (u[i] - 128);
        for (ptrdiff_t x = 2 * i; x < 2 * i + 2; ++x) {
            const int grey = 19077 * (y[x] - 16) + (1 << (kBits - 1));
            to[x] = pack((grey + red) >> kBits, (grey + green) >> kBits, (grey + blue) >> kBits);
        }
    }
}

HWY_INLINE void transform_blocks(YuvMatrix m, uint8_t* HWY_RESTRICT above,
                                 uint8_t* HWY_RESTRICT below, uint8_t* HWY_RESTRICT u,
                                 uint8_t* HWY_RESTRICT v, int pairs) {
    for (ptrdiff_t i = 0; i < pairs; ++i) {
        const int old_u = u[i];
        const int old_v = v[i];
        const int bias = m.yu * old_u + m.yv * old_v + m.y_bias;
        above[2 * i] = to_byte((m.yy * above[2 * i] + bias) >> YuvMatrix::kBits);
        above[2 * i + 1] = to_byte((m.yy * above[2 * i + 1] + bias) >> YuvMatrix::kBits);
        below[2 * i] = to_byte((m.yy * below[2 * i] + bias) >> YuvMatrix::kBits);
        below[2 * i + 1] = to_byte((m.yy * below[2 * i + 1] + bias) >> YuvMatrix::kBits);
        u[i] = to_byte((m.uu * old_u + m.uv * old_v + m.u_bias) >> YuvMatrix::kBits);
        v[i] = to_byte((m.vu * old_u + m.vv * old_v + m.v_bias) >> YuvMatrix::kBits);
    }
}

void transform_yuv(const YuvMatrix& matrix, YuvRow row, uint8_t* y_below, int pairs) {
    transform_blocks(matrix, row.y, y_below, row.u, row.v, pairs);
}

std::pair<bool, bool> examine(const uint32_t* pixels, ptrdiff_t stride, int width, int height) {
    uint32_t any = 0;
    uint32_t all = kOpaque;
    for (int y = 0; y < height; ++y, pixels += stride) {
        for (int x = 0; x < width; ++x) {
            any |= pixels[x];
            all &= pixels[x];
        }
    }
    return {any != 0, all == kOpaque};
}

void blend(const uint32_t* HWY_RESTRICT above, uint32_t alpha, uint32_t* HWY_RESTRICT below,
           int count) {
    if (alpha == 255) {
        for (int i = 0; i < count; ++i)
            below[i] = over(above[i], below[i]);
    } else {
        for (int i = 0; i < count; ++i)
            below[i] = over(dim(above[i], alpha), below[i]);
    }
}

void transform_rgb(const RgbMatrix& matrix, uint32_t* pixels, int count) {
    const std::array<int, 9> m = matrix.values;
    constexpr int kHalf = 1 << (RgbMatrix::kBits - 1);
    for (int i = 0; i < count; ++i) {
        const auto r = static_cast<int>(pixels[i] >> 16 & 0xff);
        const auto g = static_cast<int>(pixels[i] >> 8 & 0xff);
        const auto b = static_cast<int>(pixels[i] & 0xff);
        pixels[i] = pack((m[0] * r + m[1] * g + m[2] * b + kHalf) >> RgbMatrix::kBits,
                         (m[3] * r + m[4] * g + m[5] * b + kHalf) >> RgbMatrix::kBits,
                         (m[6] * r + m[7] * g + m[8] * b + kHalf) >> RgbMatrix::kBits);
    }
}

void apply_gamma(const GammaTables& tables, uint32_t* pixels, int count) {
    constexpr hn::ScalableTag<uint32_t> kPixels;
    constexpr hn::RebindToSigned<decltype(kPixels)> kIndices;
    const auto lanes = static_cast<int>(hn::Lanes(kPixels));
    const auto byte = hn::Set(kIndices, 0xff);
    int i = 0;
    for (; i + lanes <= count; i += lanes) {
        const auto p = hn::BitCast(kIndices, hn::LoadU(kPixels, pixels + i));
        const auto red = hn::GatherIndex(kPixels, tables[0].data(), hn::ShiftRight<16>(p) & byte);
        const auto green = hn::GatherIndex(kPixels, tables[1].data(), hn::ShiftRight<8>(p) & byte);
        const auto blue = hn::GatherIndex(kPixels, tables[2].data(), p & byte);
        hn::StoreU(red | green | blue, kPixels, pixels + i);
    }
    for (; i < count; ++i) {
        const uint32_t p = pixels[i];
        pixels[i] = tables[0][p >> 16 & 0xff] | tables[1][p >> 8 & 0xff] | tables[2][p & 0xff];
    }
}

void unmask_visible(const uint32_t* HWY_RESTRICT pixels, uint8_t* HWY_RESTRICT mask, int pairs) {
    for (ptrdiff_t i = 0; i < pairs; ++i)
        mask[i] &= (pixels[2 * i] | pixels[2 * i + 1]) == 0 ? 255 : 0;
}

template <int kSamples>
HWY_INLINE void copy_samples(const uint8_t* HWY_RESTRICT mask, const uint8_t* HWY_RESTRICT from,
                             uint8_t* HWY_RESTRICT to, int pairs) {
    for (ptrdiff_t i = 0; i < pairs; ++i) {
        for (ptrdiff_t x = kSamples * i; x < kSamples * (i + 1); ++x)
            to[x] = (from[x] & mask[i]) | (to[x] & ~mask[i]);
    }
}

void copy_masked(const uint8_t* mask, YuvRow from, YuvRow to, int pairs) {
    copy_samples<2>(mask, from.y, to.y, pairs);
    copy_samples<1>(mask, from.u, to.u, pairs);
    copy_samples<1>(mask, from.v, to.v, pairs);
}

// A filter's sum starts here. With mid-grey as zero, the result fits into 16 bits even where the
// filter overshoots.
constexpr int16_t kEmptySum = -(128 << kFilterBits) + (1 << (kFilterBits - 1));

#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128

HWY_INLINE uint8_t sum_to_byte(int sum) {
    return to_byte((sum >> kFilterBits) + 128);
}

void filter_down(std::span<const FilterTap> taps, const uint8_t* source, ptrdiff_t stride,
                 uint8_t* to, int bytes) {
    for (int x = 0; x < bytes; ++x) {
        int sum = kEmptySum;
        for (const FilterTap tap : taps)
            sum += tap.weight * source[tap.index * stride + x];
        to[x] = sum_to_byte(sum);
    }
}

void filter_across(std::span<const FilterStep> steps, const uint8_t* source,
                   ptrdiff_t source_stride, uint8_t* to, ptrdiff_t to_stride) {
    for (int row = 0; row < FilterStep::kRows; ++row, source += source_stride, to += to_stride) {
        for (int lane = 0; lane < FilterStep::kBytes; ++lane) {
            int sum = kEmptySum;
            int x = lane;
            for (const FilterStep& step : steps) {
                sum += step.weights[lane] * source[step.offset + (step.picks[lane] & 0xff)];
                if (step.ends_block) {
                    to[x] = sum_to_byte(sum);
                    x += FilterStep::kBytes;
                    sum = kEmptySum;
                }
            }
        }
    }
}

#else

template <typename Tag>
HWY_INLINE void store_sum(Tag tag, hn::Vec<Tag> sum, uint8_t* to) {
    constexpr hn::Rebind<uint8_t, Tag> kBytes;
    hn::StoreU(hn::DemoteTo(kBytes, hn::ShiftRight<kFilterBits>(sum) + hn::Set(tag, 128)), kBytes,
               to);
}

void filter_down(std::span<const FilterTap> taps, const uint8_t* source, ptrdiff_t stride,
                 uint8_t* to, int bytes) {
    constexpr hn::ScalableTag<int16_t> kSums;
    constexpr hn::Rebind<uint8_t, decltype(kSums)> kBytes;
    const auto lanes = static_cast<int>(hn::Lanes(kSums));
    for (int x = 0; x < bytes; x += 2 * lanes) {
        auto left = hn::Set(kSums, kEmptySum);
        auto right = left;
        for (const FilterTap tap : taps) {
            const uint8_t* from = source + tap.index * stride + x;
            const auto weight = hn::Set(kSums, tap.weight);
            left += weight * hn::PromoteTo(kSums, hn::LoadU(kBytes, from));
            right += weight * hn::PromoteTo(kSums, hn::LoadU(kBytes, from + lanes));
        }
        store_sum(kSums, left, to + x);
        store_sum(kSums, right, to + x + lanes);
    }
}

constexpr hn::CappedTag<int16_t, FilterStep::kBytes> kStepSums;
using StepSums = hn::Vec<decltype(kStepSums)>;

HWY_INLINE StepSums pick(const uint8_t* source, StepSums picks) {
    constexpr hn::Repartition<uint8_t, decltype(kStepSums)> kBytes;
    return hn::TableLookupBytesOr0(hn::LoadDup128(kBytes, source), picks);
}

void filter_across(std::span<const FilterStep> steps, const uint8_t* source,
                   ptrdiff_t source_stride, uint8_t* to, ptrdiff_t to_stride) {
    static_assert(FilterStep::kRows == 4);
    constexpr hn::RebindToUnsigned<decltype(kStepSums)> kPicks;
    const StepSums empty = hn::Set(kStepSums, kEmptySum);
    for (size_t lane = 0; lane < FilterStep::kBytes; lane += hn::Lanes(kStepSums)) {
        StepSums a = empty, b = empty, c = empty, d = empty;
        uint8_t* block = to + lane;
        for (const FilterStep& step : steps) {
            const StepSums picks = hn::BitCast(kStepSums, hn::LoadU(kPicks, &step.picks[lane]));
            const StepSums weights = hn::LoadU(kStepSums, &step.weights[lane]);
            const uint8_t* from = source + step.offset;
            a += weights * pick(from, picks);
            b += weights * pick(from + source_stride, picks);
            c += weights * pick(from + 2 * source_stride, picks);
            d += weights * pick(from + 3 * source_stride, picks);
            if (step.ends_block) {
                store_sum(kStepSums, a, block);
                store_sum(kStepSums, b, block + to_stride);
                store_sum(kStepSums, c, block + 2 * to_stride);
                store_sum(kStepSums, d, block + 3 * to_stride);
                a = b = c = d = empty;
                block += FilterStep::kBytes;
            }
        }
    }
}

#endif

}  // namespace

const RowKernels* target_row_kernels() {
    static const RowKernels table{.name = hwy::TargetName(HWY_TARGET),
                                  .make_opaque = make_opaque,
                                  .swap_red_and_blue = swap_red_and_blue,
                                  .from_2101010 = from_2101010,
                                  .premultiply = premultiply,
                                  .from_565 = from_565,
                                  .from_bt709 = from_bt709,
                                  .transform_yuv = transform_yuv,
                                  .examine = examine,
                                  .blend = blend,
                                  .transform_rgb = transform_rgb,
                                  .apply_gamma = apply_gamma,
                                  .unmask_visible = unmask_visible,
                                  .copy_masked = copy_masked,
                                  .filter_down = filter_down,
                                  .filter_across = filter_across};
    return &table;
}

}  // namespace castport::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace castport {

HWY_EXPORT(target_row_kernels);

const RowKernels& row_kernels() {
    static const RowKernels& best = *HWY_DYNAMIC_DISPATCH(target_row_kernels)();
    return best;
}

std::vector<const RowKernels*> all_row_kernels() {
    std::vector<const RowKernels*> all;
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        all.push_back(HWY_DYNAMIC_DISPATCH(target_row_kernels)());
    }
    hwy::SetSupportedTargetsForTest(0);
    return all;
}

}  // namespace castport
#endif
