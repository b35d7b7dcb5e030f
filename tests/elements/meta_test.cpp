// SPDX-License-Identifier: MIT
// How damage survives GStreamer's stock filters.
#include <gtest/gtest.h>

#include "tests/elements/harness.h"

namespace castport::test {
namespace {

constexpr Rect kCorner{0, 0, 16, 16};

TEST(Damage, StaysOnACopyThatSharesThePixels) {
    g_autoptr(GstBuffer) buffer = make_buffer("pixels", 0, damaged({kCorner}));
    g_autoptr(GstBuffer) copy = gst_buffer_copy(buffer);
    EXPECT_EQ(frame_info(copy)->damage[0], kCorner);
}

// The converted picture after a white corner appears, with `filter` in front of castportconvert.
std::string converted_after(const std::string& filter, bool with_damage) {
    constexpr int kWidth = 128;
    constexpr int kHeight = 96;
    const Harness harness(filter + " ! castportconvert", raw_caps("BGRx", kWidth, kHeight));
    std::string pixels(size_t{4} * kWidth * kHeight, 0);
    harness.push(make_buffer(pixels));
    for (int y = 0; y < kCorner.y2; ++y)
        pixels.replace(size_t{4} * kWidth * y, size_t{4} * kCorner.x2, size_t{4} * kCorner.x2,
                       '\xff');
    const auto info = with_damage ? std::optional(damaged({kCorner})) : std::nullopt;
    return harness.push(make_buffer(pixels, GST_SECOND, info)).at(0).bytes;
}

TEST(Damage, GivesTheRightPictureAfterAFilterThatMovesPixels) {
    for (const char* filter :
         {"videoflip method=horizontal-flip", "videoflip method=clockwise", "videobox left=-64",
          "videoscale ! video/x-raw,width=512,height=384 ! identity"})
        EXPECT_TRUE(converted_after(filter, true) == converted_after(filter, false)) << filter;
}

}  // namespace
}  // namespace castport::test
