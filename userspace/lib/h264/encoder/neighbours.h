// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "userspace/lib/h264/encoder/frame.h"

namespace castport::h264 {

// The numbers are those of Intra4x4PredMode and Intra16x16PredMode. Plane is only for 16x16.
enum class IntraMode : uint8_t { Vertical, Horizontal, Dc, Plane };

// What the coding of a macroblock leaves for the macroblocks to its right and below. The default
// is a skipped macroblock that has not moved.
struct CodedInfo {
    MotionVector motion;  // zero if intra
    bool intra = false;
    // total_coeff of luma's 16 blocks in raster order, then of Cb's 4, then of Cr's 4.
    std::array<uint8_t, 24> coefficients{};
    bool has_4x4_modes = false;
    std::array<IntraMode, 16> modes{};  // in raster order
};

// The neighbours of a macroblock. Each is null where it lies outside the slice.
struct Neighbours {
    const CodedInfo* left;
    const CodedInfo* above;
    const CodedInfo* diagonal;  // above right, or failing that, above left

    // H.264 8.4.1.3.
    MotionVector predicted_motion() const {
        const auto is_inter = [](const CodedInfo* neighbour) {
            return neighbour != nullptr && !neighbour->intra ? 1 : 0;
        };
        const auto motion_of = [](const CodedInfo* neighbour) {
            return neighbour != nullptr ? neighbour->motion : MotionVector{};
        };
        const MotionVector a = motion_of(left);
        const MotionVector b = motion_of(above);
        const MotionVector c = motion_of(diagonal);
        // If only one neighbour has a vector, the other two are zero and the sum is that vector.
        if (is_inter(left) + is_inter(above) + is_inter(diagonal) == 1)
            return MotionVector::of(a.x + b.x + c.x, a.y + b.y + c.y);
        return median(a, b, c);
    }

    // The vector of P_Skip. H.264 8.4.1.1.
    MotionVector skip_motion() const {
        const auto rests = [](const CodedInfo* neighbour) {
            return neighbour == nullptr || (!neighbour->intra && neighbour->motion.is_zero());
        };
        return rests(left) || rests(above) ? MotionVector{} : predicted_motion();
    }

    // nC for block (x, y) of a plane that has `side` blocks each way and starts at `first` in
    // CodedInfo::coefficients. H.264 9.2.1.
    int nc(const CodedInfo& own, int first, int side, int x, int y) const {
        const CodedInfo* a = x > 0 ? &own : left;
        const CodedInfo* b = y > 0 ? &own : above;
        const int from_a =
            a != nullptr ? a->coefficients[first + y * side + ((x - 1) & (side - 1))] : 0;
        const int from_b =
            b != nullptr ? b->coefficients[first + ((y - 1) & (side - 1)) * side + x] : 0;
        return a != nullptr && b != nullptr ? (from_a + from_b + 1) >> 1 : from_a + from_b;
    }

    // H.264 8.3.1.1.
    IntraMode predicted_mode(const CodedInfo& own, int x, int y) const {
        const CodedInfo* a = x > 0 ? &own : left;
        const CodedInfo* b = y > 0 ? &own : above;
        if (a == nullptr || b == nullptr)
            return IntraMode::Dc;
        return std::min(a->has_4x4_modes ? a->modes[4 * y + ((x - 1) & 3)] : IntraMode::Dc,
                        b->has_4x4_modes ? b->modes[4 * ((y - 1) & 3) + x] : IntraMode::Dc);
    }
};

// The position of each 4x4 block of luma, in the order of coding.
constexpr int block_x(int index) {
    return (index & 1) | (index >> 1 & 2);
}
constexpr int block_y(int index) {
    return (index >> 1 & 1) | (index >> 2 & 2);
}

}  // namespace castport::h264
