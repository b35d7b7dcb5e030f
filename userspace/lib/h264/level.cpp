// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/level.h"

#include <algorithm>
#include <array>

namespace castport::h264 {
namespace {

constexpr auto kLevels = std::to_array<Level>({
    {10, 1485, 99, 64, 64, 2},
    {11, 3000, 396, 192, 128, 2},
    {12, 6000, 396, 384, 128, 2},
    {13, 11880, 396, 768, 128, 2},
    {20, 11880, 396, 2000, 128, 2},
    {21, 19800, 792, 4000, 256, 2},
    {22, 20250, 1620, 4000, 256, 2},
    {30, 40500, 1620, 10000, 256, 2},
    {31, 108000, 3600, 14000, 512, 4},
    {32, 216000, 5120, 20000, 512, 4},
    {40, 245760, 8192, 20000, 512, 4},
    {41, 245760, 8192, 50000, 512, 2},
    {42, 522240, 8704, 50000, 512, 2},
    {50, 589824, 22080, 135000, 512, 2},
    {51, 983040, 36864, 240000, 512, 2},
    {52, 2073600, 36864, 240000, 512, 2},
    {60, 4177920, 139264, 240000, 512, 2},
    {61, 8355840, 139264, 480000, 512, 2},
    {62, 16711680, 139264, 800000, 512, 2},
});

}  // namespace

const Level* Level::find(int idc) {
    const auto* level = std::ranges::find(kLevels, idc, &Level::idc);
    return level != kLevels.end() ? level : nullptr;
}

const Level& Level::lowest_for(int frame_macroblocks, double frames_per_second, int kbps) {
    for (const Level& level : kLevels) {
        if (level.idc >= 31 && level.frame_macroblocks >= frame_macroblocks && level.kbps >= kbps &&
            static_cast<double>(level.macroblocks_per_second) >=
                frame_macroblocks * frames_per_second)
            return level;
    }
    return kLevels.back();
}

// This is the limit for the first picture. Later pictures may be at least as large.
int64_t Level::max_picture_bits(int macroblocks) const {
    constexpr int64_t kRawBits = 8 * 384;
    return kRawBits *
           std::max<int64_t>(macroblocks, macroblocks_per_second / (idc >= 60 ? 300 : 172)) /
           min_compression;
}

}  // namespace castport::h264
