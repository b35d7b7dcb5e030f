// SPDX-License-Identifier: MIT
#include "userspace/driver/media/channels.h"

#include <cmath>
#include <numbers>

namespace castport::driver {
namespace {

// The downmix of ITU-R BS.775, which leaves out the LFE channel. It is scaled so that it never
// clips.
int16_t mix_down(const int16_t* frame, size_t side) {
    constexpr float kOthers = 1 / std::numbers::sqrt2_v<float>;
    constexpr size_t kCentre = 2;
    constexpr size_t kFirstSurround = 4;
    const float sum = frame[side] + kOthers * (frame[kCentre] + frame[kFirstSurround + side]);
    return static_cast<int16_t>(std::lround(sum / (1 + 2 * kOthers)));
}

}  // namespace

std::vector<int16_t> remix(std::vector<int16_t> samples, uint32_t from, uint32_t to) {
    if (from == to)
        return samples;
    const size_t frames = samples.size() / from;
    std::vector<int16_t> result(frames * to);
    for (size_t i = 0; i < frames; ++i) {
        const int16_t* frame = &samples[i * from];
        for (size_t side = 0; side < kStereo; ++side)
            result[i * to + side] = from == kStereo ? frame[side] : mix_down(frame, side);
    }
    return result;
}

}  // namespace castport::driver
