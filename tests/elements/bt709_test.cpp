// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/bt709.h"

#include <gtest/gtest.h>

#include <random>

#include "userspace/lib/pixels/bt709_rows.h"
#include "userspace/lib/pixels/layout.h"

namespace castport::test {
namespace {

TEST(RowConverters, EachGivesThePortableVersionsSamplesAndChanges) {
    constexpr int kPixels = 1088;
    using Samples = std::array<uint8_t, size_t{3} * kPixels>;
    alignas(RowConverter::kAlignment) std::array<uint8_t, size_t{8} * kPixels> bgrx{};
    const auto convert = [&](const RowConverter& version, Samples& to) {
        return version.convert({bgrx.data(), &bgrx[4 * kPixels], to.data(), &to[kPixels],
                                &to[2 * kPixels], &to[kPixels * 5 / 2], bgrx.data(), bgrx.data()},
                               kPixels);
    };
    std::minstd_rand random(1);
    for (int round = 0; round < 200; ++round) {
        // Every other round has only the extremes, where sums would overflow.
        for (uint8_t& byte : bgrx)
            byte = round % 2 == 0 ? random() : random() % 2 * 255;
        Samples expected{};
        convert(row_converters().front(), expected);
        for (const RowConverter& version : row_converters()) {
            SCOPED_TRACE(version.name);
            Samples samples{};
            ASSERT_EQ(convert(version, samples), (ColumnRange{0, kPixels}));
            ASSERT_EQ(samples, expected);
            ASSERT_EQ(convert(version, samples), ColumnRange{});

            const auto at = static_cast<int>(random() % samples.size());
            const int tile = (at < 2 * kPixels ? at : 2 * at) % kPixels / 16 * 16;
            samples[at] ^= 1;
            ASSERT_EQ(convert(version, samples), (ColumnRange{tile, tile + 16}));
            ASSERT_EQ(samples, expected);
        }
    }
}

class Changes : public testing::Test {
protected:
    static constexpr int kSide = 640;

    Changes() { after_drawing({}); }

    std::vector<Rect> after_drawing(const std::vector<Rect>& areas) {
        for (const Rect area : areas) {
            for (int y = area.y1; y < area.y2; ++y)
                std::fill_n(&bgrx_[4 * (y * kSide + area.x1)], 4 * (area.x2 - area.x1), 255);
        }
        std::vector<Rect> changed;
        convert_to_bt709(bgrx_.data(), 4 * kSide,
                         {{i420_.data(), &i420_[kSide * kSide], &i420_[kSide * kSide * 5 / 4]},
                          {kSide, kSide / 2, kSide / 2}},
                         {0, 0, kSide, kSide}, changed);
        return changed;
    }

    std::vector<uint8_t> bgrx_ = std::vector<uint8_t>(size_t{4} * kSide * kSide);
    std::vector<uint8_t> i420_ = std::vector<uint8_t>(kSide * kSide * 3 / 2);
};

TEST_F(Changes, AWideChangeDoesNotWidenTheNarrowChangeBelowIt) {
    const std::vector<Rect> areas{{0, 4, kSide, 32}, {608, 32, 624, 500}};
    EXPECT_EQ(after_drawing(areas), areas);
}

TEST_F(Changes, TooManyAreJoinedWithTheirNearestNeighboursAndStayCovered) {
    std::vector<Rect> steps;
    for (int at = 0; at < kSide; at += 16)
        steps.push_back({at, at, at + 16, at + 16});
    const std::vector<Rect> changed = after_drawing(steps);
    EXPECT_EQ(changed.size(), kMaxDamageRects);
    for (const Rect step : steps)
        EXPECT_TRUE(
            std::ranges::any_of(changed, [&](Rect r) { return intersect(r, step) == step; }));
    int64_t pixels = 0;
    for (const Rect rect : changed)
        pixels += pixels_in(rect);
    EXPECT_LT(pixels, kSide * kSide / 10);
}

}  // namespace
}  // namespace castport::test
