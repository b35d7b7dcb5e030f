// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/cost_model.h"

#include <cmath>

namespace castport::h264 {
namespace {

// Indexed by class - QP + kMaxQp. Errors well above the quantiser's step cost one bit a sample for
// each doubling, and errors well below it cost nothing.
const auto kBitsByExcess = []() noexcept {
    std::array<float, CostHistogram::kClasses + kMaxQp> bits{};
    // At QP 4 the step is 1, and a mean error of 1 is class 48.
    constexpr int kOneStep = 48 - 4 + kMaxQp;
    for (int i = 0; i < std::ssize(bits); ++i) {
        const double steps = std::exp2((i - kOneStep) / 6.0);
        bits[i] = static_cast<float>(1 + 87 * std::log2(1 + std::pow(2.2 * steps, 3)));
    }
    return bits;
}();

}  // namespace

float CostHistogram::bits_of(int cost_class, int qp) {
    return kBitsByExcess[cost_class - qp + kMaxQp];
}

double CostHistogram::bits_at(int qp) const {
    float bits = 0;
    for (int i = 0; i < kClasses && total_ > 0; ++i)
        bits += counts_[i] * bits_of(i, qp);
    return bits;
}

std::array<float, kMaxQp + 1> CostHistogram::bits_by_qp() const {
    std::array<float, kMaxQp + 1> bits{};
    for (int i = 0; i < kClasses && total_ > 0; ++i) {
        if (counts_[i] == 0)
            continue;
        for (int qp = 0; qp <= kMaxQp; ++qp)
            bits[qp] += counts_[i] * bits_of(i, qp);
    }
    return bits;
}

}  // namespace castport::h264
