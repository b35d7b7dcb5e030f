// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/intra.h"

#include <algorithm>
#include <cstdlib>

namespace castport {

int IntraPrediction::distance(const Samples& wanted, int rows) {
    constexpr int kForTheModes = 64;
    // Samples that are three apart differ about as a block does from its neighbours' mean.
    int sum = kForTheModes;
    for (int i = 0; i < 16 * rows - 3; ++i)
        sum += std::abs(wanted[i] - wanted[i + 3]);
    return sum;
}

void IntraPrediction::put_modes(BitWriter& bits, bool has_left, bool has_above) {
    enum Chroma : uint32_t { kMean, kHorizontal, kVertical };
    bits.put(0xffff, 16);  // with no other mode in the picture, the mean is always the likeliest
    if (has_left)
        bits.put_golomb(kHorizontal);
    else
        bits.put_golomb(has_above ? kVertical : kMean);
}

void IntraPrediction::predict_luma(int x, int y, Samples& shown) const {
    int sum = 0;
    int count = 0;
    const auto add = [&](const uint8_t* first, int step) {
        sum += first[0] + first[step] + first[2 * step] + first[3 * step];
        count += 4;
    };
    if (x > 0 || left_)
        add(x > 0 ? &shown[16 * y + x - 1] : &(*left_)[16 * y + 15], 16);
    if (y > 0 || above_)
        add(y > 0 ? &shown[16 * (y - 1) + x] : &(*above_)[16 * 15 + x], 1);
    const int mean = count == 0 ? 128 : (sum + count / 2) / count;
    for (int row = y; row < y + 4; ++row)
        std::fill_n(&shown[16 * row + x], 4, mean);
}

void IntraPrediction::predict_chroma(Samples& shown) const {
    for (int row = kU; row < std::ssize(shown); row += 8) {
        if (left_)
            std::fill_n(&shown[row], 8, (*left_)[row + 7]);
        else if (above_)
            std::copy_n(&(*above_)[row / 64 * 64 + 56], 8, &shown[row]);
        else
            std::fill_n(&shown[row], 8, 128);
    }
}

}  // namespace castport
