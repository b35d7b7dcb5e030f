// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "userspace/lib/h264/encoder/quantiser.h"
#include "userspace/lib/h264/encoder/sharpening.h"

namespace castport::h264 {

// Macroblocks counted by the size of their prediction error. This gives an estimate of their bits
// at any QP.
class CostHistogram {
public:
    static constexpr int kClasses = 97;

    // Classes are one QP step apart.
    static uint8_t class_of(int sad) { return log2_x6(std::clamp(sad, 1, UINT16_MAX)); }
    static float bits_of(int cost_class, int qp);

    void add(int cost_class) {
        counts_[cost_class] += 1;
        ++total_;
    }
    void remove(int cost_class) {
        counts_[cost_class] -= 1;
        --total_;
    }
    int total() const { return total_; }
    double bits_at(int qp) const;
    // The same for every QP, in much less time.
    std::array<float, kMaxQp + 1> bits_by_qp() const;

private:
    std::array<float, kClasses> counts_{};
    int total_ = 0;
};

// A value for inter macroblocks, and one for intra macroblocks.
template <typename T>
struct ByPrediction {
    T inter{};
    T intra{};

    T& operator[](Change change) { return change == Change::Intra ? intra : inter; }
};

// What the analysis has found in one slice.
struct SliceWork {
    ByPrediction<CostHistogram> changes;
    // For each sharpening pass, the QP steps that its macroblocks will gain, added up.
    PassAmounts sharpening_steps{};
    int moved = 0;
    int restless = 0;  // changed macroblocks that also changed a moment ago, as those of a film do

    bool has_changes() const { return changes.inter.total() + changes.intra.total() > 0; }
    // `factors` are the real bits for each estimated bit.
    double bits_at(int qp, const ByPrediction<double>& factors) const {
        return factors.inter * changes.inter.bits_at(qp) +
               factors.intra * changes.intra.bits_at(qp);
    }
};

}  // namespace castport::h264
