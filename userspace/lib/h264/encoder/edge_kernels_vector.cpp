// SPDX-License-Identifier: MIT
// Highway compiles this file once for each instruction set, and chooses among them at run time.
#include "userspace/lib/h264/encoder/edge_kernels.h"

// A block is 16 bytes wide, so vectors of unknown length gain nothing.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "userspace/lib/h264/encoder/edge_kernels_vector.cpp"
#include <hwy/foreach_target.h>
// This must come second.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace castport::h264::HWY_NAMESPACE {

#if HWY_TARGET == HWY_SCALAR

const EdgeKernels* target_edge_kernels() {
    return &scalar_edge_kernels();
}

#else

namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<int16_t, 16> kLanes;
constexpr hn::Rebind<uint8_t, decltype(kLanes)> kLaneBytes;
constexpr hn::FixedTag<uint8_t, 16> kLine;
constexpr hn::FixedTag<uint8_t, 8> kHalfLine;
using Words = hn::Vec<decltype(kLanes)>;
using Line = hn::Vec<decltype(kLine)>;

HWY_INLINE Words load(const uint8_t* samples) {
    return hn::PromoteTo(kLanes, hn::LoadU(kLaneBytes, samples));
}

HWY_INLINE void store(Words words, uint8_t* samples) {
    hn::StoreU(hn::DemoteTo(kLaneBytes, words), kLaneBytes, samples);
}

HWY_INLINE Words constant(int value) {
    return hn::Set(kLanes, static_cast<int16_t>(value));
}

HWY_INLINE auto is_near(Words a, Words b, Words limit) {
    return hn::Lt(hn::Abs(a - b), limit);
}

HWY_INLINE Words limited(Words value, Words limit) {
    return hn::Min(hn::Max(value, hn::Neg(limit)), limit);
}

// Filters one side of the edge, except for the nearest samples where the filter is not strong.
// Returns -1 in the lanes where that side is smooth luma.
template <bool Luma, typename Mask>
HWY_INLINE Words filter_side(uint8_t* side, ptrdiff_t pitch, Words q0, Words q1, Mask active,
                             Words clip, const Edge& edge) {
    const Words p0 = load(side);
    const Words p1 = load(side + pitch);
    const Words mild =
        hn::IfThenElse(active, hn::ShiftRight<2>(p1 + p1 + p0 + q1 + constant(2)), p0);
    if constexpr (!Luma) {
        if (edge.strong)
            store(mild, side);
        return hn::Zero(kLanes);
    } else {
        const Words p2 = load(side + 2 * pitch);
        const auto smooth = hn::And(active, is_near(p2, p0, constant(edge.beta)));
        if (edge.strong) {
            const auto wide = hn::And(smooth, is_near(p0, q0, constant((edge.alpha >> 2) + 2)));
            const Words p3 = load(side + 3 * pitch);
            const Words three = p1 + p0 + q0 + constant(2);
            store(hn::IfThenElse(wide, hn::ShiftRight<3>(three + three + p2 + q1), mild), side);
            store(hn::IfThenElse(wide, hn::ShiftRight<2>(three + p2), p1), side + pitch);
            store(hn::IfThenElse(
                      wide, hn::ShiftRight<3>(three + p3 + p3 + p2 + p2 + p2 + constant(2)), p2),
                  side + 2 * pitch);
        } else {
            const Words change =
                hn::ShiftRight<1>(p2 + hn::ShiftRight<1>(p0 + q0 + constant(1)) - p1 - p1);
            store(p1 + hn::IfThenElseZero(smooth, limited(change, clip)), side + pitch);
        }
        return hn::VecFromMask(kLanes, smooth);
    }
}

// Filters a horizontal edge. Returns whether any sample may have changed.
template <bool Luma>
HWY_INLINE bool filter_lines(uint8_t* first, ptrdiff_t pitch, const Edge& edge) {
    bool changed = false;
    for (size_t x = 0; x < 16; x += hn::Lanes(kLanes)) {
        uint8_t* const after = first + x;
        uint8_t* const before = after - pitch;
        const Words p0 = load(before);
        const Words p1 = load(before - pitch);
        const Words q0 = load(after);
        const Words q1 = load(after + pitch);
        const Words clip = hn::Load(kLanes, &edge.clip[x]);
        const Words beta = constant(edge.beta);
        const auto active =
            hn::And(hn::And(hn::Gt(clip, constant(-1)), is_near(p0, q0, constant(edge.alpha))),
                    hn::And(is_near(p1, p0, beta), is_near(q1, q0, beta)));
        if (hn::AllFalse(kLanes, active))
            continue;
        changed = true;
        const Words smooth = filter_side<Luma>(before, -pitch, q0, q1, active, clip, edge) +
                             filter_side<Luma>(after, pitch, p0, p1, active, clip, edge);
        if (edge.strong)
            continue;
        const Words step = hn::ShiftRight<3>(hn::ShiftLeft<2>(q0 - p0) + p1 - q1 + constant(4));
        const Words delta =
            hn::IfThenElseZero(active, limited(step, Luma ? clip - smooth : clip + constant(1)));
        store(p0 + delta, before);
        store(q0 - delta, after);
    }
    return changed;
}

// Interleaves the samples of the first half of `lines` with those of the second half. Doing this a
// few times transposes the lines.
template <typename Sample, int Count>
HWY_INLINE void shuffle(Line* lines) {
    const hn::Repartition<Sample, decltype(kLine)> samples;
    Line result[Count];  // NOLINT(modernize-avoid-c-arrays): std::array would drop the attributes
    for (int i = 0; i < Count / 2; ++i) {
        const auto first = hn::BitCast(samples, lines[i]);
        const auto second = hn::BitCast(samples, lines[i + Count / 2]);
        result[2 * i] = hn::BitCast(kLine, hn::InterleaveLower(samples, first, second));
        result[2 * i + 1] = hn::BitCast(kLine, hn::InterleaveUpper(samples, first, second));
    }
    for (int i = 0; i < Count; ++i)
        lines[i] = result[i];
}

// A vertical edge is transposed, filtered as a horizontal one, and transposed back.
template <bool Luma>
void filter_edge(uint8_t* q0, ptrdiff_t stride, bool vertical, const Edge& edge) {
    if (!vertical) {
        filter_lines<Luma>(q0, stride, edge);
        return;
    }
    // A sample of chroma is a pair of Cb and Cr.
    using Sample = std::conditional_t<Luma, uint8_t, uint16_t>;
    constexpr int kColumns = Luma ? 8 : 4;
    constexpr int kShufflesThere = Luma ? 4 : 3;
    uint8_t* const left = q0 - 4;
    Line lines[kColumns];  // NOLINT(modernize-avoid-c-arrays): as above
    for (int i = 0; i < kColumns; ++i)
        lines[i] = hn::Combine(kLine, hn::LoadU(kHalfLine, left + (2 * i + 1) * stride),
                               hn::LoadU(kHalfLine, left + 2 * i * stride));
    for (int i = 0; i < kShufflesThere; ++i)
        shuffle<Sample, kColumns>(lines);
    std::array<uint8_t, size_t{16} * kColumns> columns;
    for (int i = 0; i < kColumns; ++i)
        hn::StoreU(lines[i], kLine, &columns[16 * i]);

    if (!filter_lines<Luma>(&columns[columns.size() / 2], 16, edge))
        return;

    for (int i = 0; i < kColumns; ++i)
        lines[i] = hn::LoadU(kLine, &columns[16 * i]);
    for (int i = 0; i < kShufflesThere - 1; ++i)
        shuffle<Sample, kColumns>(lines);
    for (int i = 0; i < kColumns; ++i) {
        hn::StoreU(hn::LowerHalf(kHalfLine, lines[i]), kHalfLine, left + 2 * i * stride);
        hn::StoreU(hn::UpperHalf(kHalfLine, lines[i]), kHalfLine, left + (2 * i + 1) * stride);
    }
}

}  // namespace

const EdgeKernels* target_edge_kernels() {
    static const EdgeKernels table{hwy::TargetName(HWY_TARGET), filter_edge<true>,
                                   filter_edge<false>};
    return &table;
}

#endif

}  // namespace castport::h264::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace castport::h264 {

HWY_EXPORT(target_edge_kernels);

const EdgeKernels& edge_kernels() {
    static const EdgeKernels& best = *HWY_DYNAMIC_DISPATCH(target_edge_kernels)();
    return best;
}

std::vector<const EdgeKernels*> vector_edge_kernels() {
    std::vector<const EdgeKernels*> all;
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        all.push_back(HWY_DYNAMIC_DISPATCH(target_edge_kernels)());
    }
    hwy::SetSupportedTargetsForTest(0);
    return all;
}

}  // namespace castport::h264
#endif
