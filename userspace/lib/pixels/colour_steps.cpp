// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/colour_steps.h"

namespace castport {
namespace {

// The limit keeps the sum of three products within 32 bits.
int from_sign_magnitude(uint64_t value) {
    constexpr uint64_t kSign = uint64_t{1} << 63;
    constexpr uint64_t kLimit = uint64_t{512} << 32;
    constexpr int kShift = 32 - RgbMatrix::kBits;
    const auto magnitude =
        static_cast<int>((std::min(value & ~kSign, kLimit) + (1U << (kShift - 1))) >> kShift);
    return (value & kSign) != 0 ? -magnitude : magnitude;
}

}  // namespace

ColourSteps::ColourSteps(const castport_color& color) {
    if ((color.flags & CASTPORT_COLOR_CTM) != 0) {
        matrix_ = RgbMatrix{};
        std::ranges::transform(color.ctm, matrix_->values.begin(), from_sign_magnitude);
    }
    if ((color.flags & CASTPORT_COLOR_GAMMA) != 0) {
        GammaTables& tables = gamma_.emplace();
        for (size_t channel = 0; channel < tables.size(); ++channel) {
            for (size_t i = 0; i < CASTPORT_GAMMA_SIZE; ++i)
                tables[channel][i] = (color.gamma[i][channel] + 128U) / 257 << (16 - 8 * channel);
        }
    }
}

void ColourSteps::apply(Canvas& canvas) const {
    const Rect area = canvas.area();
    for (int y = area.y1; y < area.y2; ++y) {
        if (matrix_)
            row_kernels().transform_rgb(*matrix_, canvas.at(area.x1, y), size_of(area).width);
        if (gamma_)
            row_kernels().apply_gamma(*gamma_, canvas.at(area.x1, y), size_of(area).width);
    }
}

}  // namespace castport
