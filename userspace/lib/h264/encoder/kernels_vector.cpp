// SPDX-License-Identifier: MIT
// Highway compiles this file once for each instruction set, and chooses among them at run time.
#include "userspace/lib/h264/encoder/kernels.h"

// A block is 16 bytes wide, so vectors of unknown length gain nothing.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "userspace/lib/h264/encoder/kernels_vector.cpp"
#include <hwy/foreach_target.h>
// This must come second.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace castport::h264::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

const Kernels* target_kernels() {
    return &scalar_kernels();
}

#else

namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::FixedTag<uint8_t, 16> kRow;
constexpr hn::FixedTag<uint16_t, 8> kRowPairs;
// A whole row of a strip, or half of one on a processor with 128-bit vectors.
constexpr hn::CappedTag<int16_t, 16> kWords;
constexpr hn::Rebind<uint8_t, decltype(kWords)> kBytes;
using Row = hn::Vec<decltype(kRow)>;

HWY_INLINE Row distance(Row a, Row b) {
    return hn::Or(hn::SaturatedSub(a, b), hn::SaturatedSub(b, a));
}

bool equal(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows) {
    for (int y = 0; y < rows; y += 4) {
        Row differs = hn::Zero(kRow);
        for (int i = y; i < y + 4; ++i)
            differs = hn::Or(
                differs, hn::Xor(hn::LoadU(kRow, a + i * stride), hn::LoadU(kRow, b + i * stride)));
        if (!hn::AllTrue(kRow, hn::Eq(differs, hn::Zero(kRow))))
            return false;
    }
    return true;
}

// Adds up the absolute differences of rows.
class SadSum {
public:
    HWY_INLINE SadSum() : sum_(hn::Zero(kHalves)) {}

    HWY_INLINE void add(Row a, Row b) {
#if HWY_ARCH_X86 && HWY_TARGET != HWY_EMU128
        // Highway 1.0 has no operation for PSADBW's whole job, which would take four instructions.
        const auto sums = hn::Vec<decltype(kHalves)>{_mm_sad_epu8(a.raw, b.raw)};
#else
        const auto sums = hn::SumsOf8(distance(a, b));
#endif
        sum_ = hn::Add(sum_, sums);
    }
    HWY_INLINE int total() const {
        return static_cast<int>(hn::GetLane(hn::SumOfLanes(kHalves, sum_)));
    }

private:
    static constexpr hn::FixedTag<uint64_t, 2> kHalves{};
    hn::Vec<decltype(kHalves)> sum_;
};

int sad(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows) {
    SadSum sum;
    for (int y = 0; y < rows; y += 4) {
        for (int i = 0; i < 4; ++i, a += stride, b += stride)
            sum.add(hn::LoadU(kRow, a), hn::LoadU(kRow, b));
    }
    return sum.total();
}

Sads sad_around(const uint8_t* a, const uint8_t* b, ptrdiff_t stride,
                const std::array<ptrdiff_t, 4>& steps) {
    SadSum first;
    SadSum second;
    SadSum third;
    SadSum fourth;
    for (int y = 0; y < 16; ++y, a += stride, b += stride) {
        const Row row = hn::LoadU(kRow, a);
        first.add(row, hn::LoadU(kRow, b + steps[0]));
        second.add(row, hn::LoadU(kRow, b + steps[1]));
        third.add(row, hn::LoadU(kRow, b + steps[2]));
        fourth.add(row, hn::LoadU(kRow, b + steps[3]));
    }
    return {first.total(), second.total(), third.total(), fourth.total()};
}

void fill_gradient(Gradient gradient, uint8_t* to, ptrdiff_t stride) {
    for (size_t x = 0; x < 16; x += hn::Lanes(kWords)) {
        auto row = hn::Add(hn::Set(kWords, gradient.corner),
                           hn::Mul(hn::Iota(kWords, x), hn::Set(kWords, gradient.across)));
        for (int y = 0; y < 16; ++y, row = hn::Add(row, hn::Set(kWords, gradient.down)))
            hn::StoreU(hn::DemoteTo(kBytes, hn::ShiftRight<5>(row)), kBytes, to + y * stride + x);
    }
}

Sads sad_intra(const uint8_t* source, ptrdiff_t stride, const IntraEdges& edges) {
    std::array<uint8_t, 256> sloped;
    fill_gradient(edges.gradient, sloped.data(), 16);
    SadSum vertical;
    SadSum horizontal;
    SadSum dc;
    SadSum plane;
    for (int y = 0; y < 16; ++y) {
        const Row row = hn::LoadU(kRow, source + y * stride);
        vertical.add(row, hn::LoadU(kRow, edges.above.data()));
        horizontal.add(row, hn::Set(kRow, edges.left[y]));
        dc.add(row, hn::Set(kRow, edges.dc));
        plane.add(row, hn::LoadU(kRow, &sloped[16 * y]));
    }
    return {vertical.total(), horizontal.total(), dc.total(), plane.total()};
}

int ssd(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows) {
    auto pairs = hn::Zero(kRowPairs);
    for (int y = 0; y < rows; ++y) {
        const auto both = hn::BitCast(
            kRowPairs, distance(hn::LoadU(kRow, a + y * stride), hn::LoadU(kRow, b + y * stride)));
        const auto even = hn::And(both, hn::Set(kRowPairs, 0xff));
        const auto odd = hn::ShiftRight<8>(both);
        pairs = hn::SaturatedAdd(pairs, hn::SaturatedAdd(hn::Mul(even, even), hn::Mul(odd, odd)));
    }
    const hn::FixedTag<uint32_t, 4> wide;
    const auto both = hn::BitCast(wide, pairs);
    const auto sums = hn::Add(hn::And(both, hn::Set(wide, 0xffff)), hn::ShiftRight<16>(both));
    return static_cast<int>(hn::GetLane(hn::SumOfLanes(wide, sums)));
}

void interleave(const uint8_t* cb, const uint8_t* cr, uint8_t* both, int count) {
    int i = 0;
    for (; i + 16 <= count; i += 16)
        hn::StoreInterleaved2(hn::LoadU(kRow, cb + i), hn::LoadU(kRow, cr + i), kRow, both + 2 * i);
    scalar_kernels().interleave(cb + i, cr + i, both + 2 * i, count - i);
}

HWY_INLINE auto load_words(const uint8_t* samples) {
    return hn::PromoteTo(kWords, hn::LoadU(kBytes, samples));
}

void average(const uint8_t* from, ptrdiff_t right, ptrdiff_t down, uint8_t* to, ptrdiff_t stride) {
    if (right == 0 || down == 0) {
        for (int y = 0; y < 8; ++y, from += stride, to += stride)
            hn::StoreU(
                hn::AverageRound(hn::LoadU(kRow, from), hn::LoadU(kRow, from + right + down)), kRow,
                to);
        return;
    }
    for (int y = 0; y < 8; ++y) {
        for (size_t x = 0; x < 16; x += hn::Lanes(kWords)) {
            const uint8_t* at = from + y * stride + x;
            const auto sum = hn::Add(hn::Add(load_words(at), load_words(at + right)),
                                     hn::Add(load_words(at + down), load_words(at + right + down)));
            const auto mean = hn::ShiftRight<2>(hn::Add(sum, hn::Set(kWords, 2)));
            hn::StoreU(hn::DemoteTo(kBytes, mean), kBytes, to + y * stride + x);
        }
    }
}

// The four rows or the four columns of some 4x4 blocks, two blocks to each 128 bits.
template <typename D>
struct Lines {
    using V = hn::Vec<D>;
    static constexpr D kTag{};
    V line[4];  // NOLINT(modernize-avoid-c-arrays): std::array would drop the target's attributes

    // NOLINTNEXTLINE(modernize-use-equals-default): a default one would lack the target's
    // attributes
    HWY_INLINE Lines() {}

    template <typename Lane>
    static HWY_INLINE void zip(V a, V b, V& lower, V& upper) {
        const hn::Repartition<Lane, D> lanes;
        lower = hn::BitCast(
            kTag, hn::InterleaveLower(lanes, hn::BitCast(lanes, a), hn::BitCast(lanes, b)));
        upper = hn::BitCast(
            kTag, hn::InterleaveUpper(lanes, hn::BitCast(lanes, a), hn::BitCast(lanes, b)));
    }

    HWY_INLINE void transpose() {
        Lines t;
        Lines u;
        zip<int16_t>(line[0], line[1], t.line[0], t.line[1]);
        zip<int16_t>(line[2], line[3], t.line[2], t.line[3]);
        zip<int32_t>(t.line[0], t.line[2], u.line[0], u.line[1]);
        zip<int32_t>(t.line[1], t.line[3], u.line[2], u.line[3]);
        zip<int64_t>(u.line[0], u.line[2], line[0], line[1]);
        zip<int64_t>(u.line[1], u.line[3], line[2], line[3]);
    }

    HWY_INLINE void forward_pass() {
        const V outer_sum = hn::Add(line[0], line[3]);
        const V inner_sum = hn::Add(line[1], line[2]);
        const V outer = hn::Sub(line[0], line[3]);
        const V inner = hn::Sub(line[1], line[2]);
        line[0] = hn::Add(outer_sum, inner_sum);
        line[1] = hn::Add(hn::Add(outer, outer), inner);
        line[2] = hn::Sub(outer_sum, inner_sum);
        line[3] = hn::Sub(outer, hn::Add(inner, inner));
    }

    HWY_INLINE void inverse_pass() {
        const V e = hn::SaturatedAdd(line[0], line[2]);
        const V f = hn::SaturatedSub(line[0], line[2]);
        const V g = hn::SaturatedSub(hn::ShiftRight<1>(line[1]), line[3]);
        const V h = hn::SaturatedAdd(line[1], hn::ShiftRight<1>(line[3]));
        line[0] = hn::SaturatedAdd(e, h);
        line[1] = hn::SaturatedAdd(f, g);
        line[2] = hn::SaturatedSub(f, g);
        line[3] = hn::SaturatedSub(e, h);
    }

    // Rows of differences become columns of levels. Returns the magnitudes.
    HWY_INLINE V quantise(const Quantiser& quantiser, V& dc) {
        forward_pass();
        transpose();
        forward_pass();
        dc = line[0];
        V magnitudes = hn::Zero(kTag);
        for (int i = 0; i < 4; ++i) {
            const V biased =
                hn::Add(hn::Abs(line[i]), hn::LoadDup128(kTag, quantiser.bias[i].data()));
            const V level =
                hn::MulHigh(biased, hn::LoadDup128(kTag, quantiser.multiplier[i].data()));
            const V sign = hn::ShiftRight<15>(line[i]);
            line[i] = hn::Sub(hn::Xor(level, sign), sign);
            magnitudes = hn::Add(magnitudes, level);
        }
        return magnitudes;
    }

    // Columns of levels become rows of differences. Returns false on overflow.
    HWY_INLINE bool reconstruct(const Quantiser& quantiser, V dc) {
        for (int i = 0; i < 4; ++i)
            line[i] = hn::Mul(line[i], hn::LoadDup128(kTag, quantiser.scale[i].data()));
        line[0] = hn::SaturatedAdd(line[0],
                                   hn::And(dc, hn::LoadDup128(kTag, quantiser.separate_dc.data())));
        inverse_pass();
        transpose();
        inverse_pass();
        const V highest = hn::Max(hn::Max(line[0], line[1]), hn::Max(line[2], line[3]));
        const V lowest = hn::Min(hn::Min(line[0], line[1]), hn::Min(line[2], line[3]));
        for (V& row : line)
            row = hn::ShiftRight<6>(hn::SaturatedAdd(row, hn::Set(kTag, 32)));
        return hn::AllTrue(kTag, hn::And(hn::Lt(highest, hn::Set(kTag, kOverflowLimit)),
                                         hn::Gt(lowest, hn::Set(kTag, -kOverflowLimit))));
    }
};

// Between alternating Cb and Cr words, and four of Cb followed by four of Cr.
using ByteOrder = std::array<uint8_t, 16>;
alignas(16) constexpr ByteOrder kSeparate{0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15};
alignas(16) constexpr ByteOrder kAlternate{0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15};

HWY_INLINE auto reorder(hn::Vec<decltype(kWords)> words, const ByteOrder& order) {
    const hn::Repartition<uint8_t, decltype(kWords)> bytes;
    return hn::BitCast(kWords, hn::TableLookupBytes(hn::BitCast(bytes, words),
                                                    hn::LoadDup128(bytes, order.data())));
}

bool forward(const uint8_t* source, const uint8_t* prediction, ptrdiff_t stride, bool chroma,
             const Quantiser& quantiser, Strip& strip) {
    auto any = hn::Zero(kWords);
    for (size_t x = 0; x < 16; x += hn::Lanes(kWords)) {
        Lines<hn::CappedTag<int16_t, 16>> lines;
        for (int y = 0; y < 4; ++y) {
            const auto row = hn::Sub(load_words(source + y * stride + x),
                                     load_words(prediction + y * stride + x));
            lines.line[y] = chroma ? reorder(row, kSeparate) : row;
        }
        auto dc = hn::Zero(kWords);
        const auto magnitudes = lines.quantise(quantiser, dc);
        for (int i = 0; i < 4; ++i)
            hn::Store(lines.line[i], kWords, &strip.levels[i][x]);
        hn::Store(dc, kWords, &strip.dc[x]);
        hn::Store(magnitudes, kWords, &strip.magnitudes[x]);
        any = hn::Or(any, magnitudes);
    }
    return !hn::AllTrue(kWords, hn::Eq(any, hn::Zero(kWords)));
}

bool inverse(const Strip& strip, const Quantiser& quantiser, bool chroma, uint8_t* prediction,
             ptrdiff_t stride) {
    bool in_range = true;
    for (size_t x = 0; x < 16; x += hn::Lanes(kWords)) {
        Lines<hn::CappedTag<int16_t, 16>> lines;
        for (int i = 0; i < 4; ++i)
            lines.line[i] = hn::Load(kWords, &strip.levels[i][x]);
        in_range &= lines.reconstruct(quantiser, hn::Load(kWords, &strip.dc[x]));
        for (int y = 0; y < 4; ++y) {
            uint8_t* row = prediction + y * stride + x;
            const auto residual = chroma ? reorder(lines.line[y], kAlternate) : lines.line[y];
            hn::StoreU(hn::DemoteTo(kBytes, hn::Add(load_words(row), residual)), kBytes, row);
        }
    }
    return in_range;
}

// Picks, out of two of a block's columns, the words that belong to one half of the zigzag scan.
constexpr ByteOrder scan_order(int half, int first_column) {
    constexpr uint8_t kZero = 0x80;
    ByteOrder order{};
    for (int i = 0; i < 16; ++i) {
        const int from = kZigzag[8 * half + i / 2];
        const int column = from % 4 - first_column;
        order[i] = column == 0 || column == 1 ? 8 * column + 2 * (from / 4) + i % 2 : kZero;
    }
    return order;
}

uint32_t scan(const Strip& strip, int block, std::array<int16_t, 16>& levels) {
    static constexpr std::array kOrders{scan_order(0, 0), scan_order(0, 2), scan_order(1, 0),
                                        scan_order(1, 2)};
    const hn::FixedTag<int16_t, 8> full;
    const hn::FixedTag<int16_t, 4> half;
    const hn::FixedTag<int8_t, 8> narrow;
    const hn::FixedTag<int8_t, 16> both;
    const auto pick = [&](int column, const ByteOrder& order) HWY_ATTR {
        const auto columns =
            hn::Combine(full, hn::LoadU(half, &strip.levels[column + 1][4 * block]),
                        hn::LoadU(half, &strip.levels[column][4 * block]));
        return hn::BitCast(full, hn::TableLookupBytesOr0(hn::BitCast(kRow, columns),
                                                         hn::LoadU(kRow, order.data())));
    };
    const auto first = hn::Or(pick(0, kOrders[0]), pick(2, kOrders[1]));
    const auto second = hn::Or(pick(0, kOrders[2]), pick(2, kOrders[3]));
    hn::StoreU(first, full, levels.data());
    hn::StoreU(second, full, levels.data() + 8);
    std::array<uint8_t, 8> bits{};
    hn::StoreMaskBits(
        both,
        hn::Ne(hn::Combine(both, hn::DemoteTo(narrow, second), hn::DemoteTo(narrow, first)),
               hn::Zero(both)),
        bits.data());
    return bits[0] | bits[1] << 8;
}

bool code_block(const uint8_t* source, uint8_t* prediction, ptrdiff_t stride,
                const Quantiser& quantiser, Strip& strip, int block) {
    const hn::FixedTag<int16_t, 8> full;
    const hn::FixedTag<int16_t, 4> half;
    const hn::FixedTag<uint8_t, 4> bytes;
    Lines<hn::FixedTag<int16_t, 8>> lines;
    for (int y = 0; y < 4; ++y)
        lines.line[y] = hn::ZeroExtendVector(
            full, hn::Sub(hn::PromoteTo(half, hn::LoadU(bytes, source + y * stride)),
                          hn::PromoteTo(half, hn::LoadU(bytes, prediction + y * stride))));
    auto dc = hn::Zero(full);
    const auto magnitudes = lines.quantise(quantiser, dc);
    for (int i = 0; i < 4; ++i)
        hn::StoreU(hn::LowerHalf(half, lines.line[i]), half, &strip.levels[i][4 * block]);
    hn::StoreU(hn::LowerHalf(half, dc), half, &strip.dc[4 * block]);
    hn::StoreU(hn::LowerHalf(half, magnitudes), half, &strip.magnitudes[4 * block]);
    if (strip.magnitude(block) == 0)
        return true;

    const bool in_range = lines.reconstruct(quantiser, dc);
    for (int y = 0; y < 4; ++y) {
        uint8_t* row = prediction + y * stride;
        const auto sum =
            hn::Add(hn::PromoteTo(half, hn::LoadU(bytes, row)), hn::LowerHalf(half, lines.line[y]));
        hn::StoreU(hn::DemoteTo(bytes, sum), bytes, row);
    }
    return in_range;
}

}  // namespace

const Kernels* target_kernels() {
    static const Kernels table{hwy::TargetName(HWY_TARGET),
                               equal,
                               sad,
                               sad_around,
                               sad_intra,
                               ssd,
                               interleave,
                               average,
                               fill_gradient,
                               forward,
                               inverse,
                               scan,
                               code_block};
    return &table;
}

#endif

}  // namespace castport::h264::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace castport::h264 {

HWY_EXPORT(target_kernels);

const Kernels& kernels() {
    static const Kernels& best = *HWY_DYNAMIC_DISPATCH(target_kernels)();
    return best;
}

std::vector<const Kernels*> vector_kernels() {
    std::vector<const Kernels*> all;
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        all.push_back(HWY_DYNAMIC_DISPATCH(target_kernels)());
    }
    hwy::SetSupportedTargetsForTest(0);
    return all;
}

}  // namespace castport::h264
#endif
