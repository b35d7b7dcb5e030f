// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "userspace/lib/h264/encoder/quantiser.h"
#include "userspace/lib/h264/encoder/scene.h"

namespace castport::h264 {

// What has come to rest is coded again, in passes that each cover the whole screen before the next
// begins. Large steps cost the fewest bits in total.
struct SharpeningPass {
    int from_quality;  // the pass is for macroblocks that look like this QP or worse
    int qp;
    Rounding rounding;
};

constexpr auto kPasses = std::to_array<SharpeningPass>({
    {33, 28, Rounding::Third},  // legible
    {24, 20, Rounding::Third},  // text looks right
    {16, 13, Rounding::Third},  // no fault can be seen
    {1, 0, Rounding::Half},     // all but exact
});
constexpr int kLastPass = kPasses.size() - 1;
using PassAmounts = std::array<double, kPasses.size()>;

// The first pass that a macroblock of this quality needs.
inline uint8_t pass_for(int quality) {
    for (size_t pass = 0; pass < kPasses.size(); ++pass) {
        if (quality >= kPasses[pass].from_quality)
            return pass;
    }
    return kNoPass;
}

// The QP whose noise has this sum of squares over 256 samples.
inline uint8_t quality_of(int ssd) {
    // A step of 1, which is QP 4, gives about 28.
    constexpr int kOffset = 4 - 14;
    return ssd == 0 ? 0 : std::clamp(log2_x6(ssd) / 2 + kOffset, 0, kMaxQp);
}

// An intra refresh codes at this QP, where the loss cannot be seen.
constexpr int kRefreshQp = 15;

}  // namespace castport::h264
