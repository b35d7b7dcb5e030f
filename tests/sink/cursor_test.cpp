// SPDX-License-Identifier: MIT
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "userspace/programs/castport-sink/cursor_receiver.h"
#include "userspace/programs/castport-sink/offer.h"

namespace castport::sink {
namespace {

using wfd::cursor::Kind;
using wfd::cursor::Position;
using Datagrams = std::vector<std::vector<uint8_t>>;

// Noise does not compress, so its PNG file needs several packets.
CursorImage noise_image(int width, int height) {
    std::independent_bits_engine<std::minstd_rand, 8, unsigned> random;
    const auto byte = [&] { return static_cast<uint8_t>(random()); };
    CursorImage image{width, height, {}};
    std::generate_n(std::back_inserter(image.pixels), width * height, [&] {
        return CursorImage::Pixel{byte(), byte(), byte(), byte()};
    });
    return image;
}

class SinkCursor : public testing::Test {
protected:
    Datagrams shape(uint16_t id, std::span<const uint8_t> png, Kind kind = Kind::AlphaPng) {
        Datagrams datagrams;
        for (const auto& message : wfd::cursor::split_shape(id, kind, {5, 6}, png))
            datagrams.push_back(wfd::cursor::serialize({sequence_++, message}));
        return datagrams;
    }
    // Returns the last error, if there was one.
    std::string deliver(const Datagrams& datagrams) {
        std::string error;
        for (const auto& datagram : datagrams) {
            if (const auto added = receiver_.add(datagram); !added)
                error = added.error().message;
        }
        return error;
    }

    CursorReceiver receiver_{{.max_width = 64, .max_height = 48}};
    const CursorImage image_ = noise_image(40, 40);
    const std::vector<uint8_t> png_ = image_.to_png().value();
    uint16_t sequence_ = 0;
};

TEST_F(SinkCursor, IsOfferedOnlyOnRequest) {
    EXPECT_EQ(offered_cursor(load_offer({}).value()), std::nullopt);
    EXPECT_EQ(offered_cursor(load_offer({.cursor = true}).value()).value().max_width, 256);
}

TEST_F(SinkCursor, AShapeIsPutTogetherFromTwoDamagedCopiesInAnyOrder) {
    Datagrams first = shape(1, png_);
    Datagrams second = shape(1, png_);
    ASSERT_GT(first.size(), 3U);
    first.erase(first.begin() + 1);
    second.pop_back();
    std::ranges::reverse(first);
    EXPECT_EQ(deliver(first), "");
    EXPECT_EQ(receiver_.pointer().to_string(), "hidden");
    EXPECT_EQ(deliver(second), "");
    EXPECT_EQ(receiver_.pointer().to_string(), "40x40 at 5,6");
    EXPECT_TRUE(receiver_.pointer().image == image_);
    deliver(shape(1, png_));
    EXPECT_EQ(receiver_.counts().shapes, 1U);
}

TEST_F(SinkCursor, LatePacketsChangeNothingEvenWhenTheNumbersWrap) {
    sequence_ = 65000;
    const Datagrams late = shape(65535, png_);
    deliver(late);
    deliver({wfd::cursor::serialize({2, Position{-7, 8}}),
             wfd::cursor::serialize({65535, Position{1, 1}})});
    EXPECT_EQ(receiver_.pointer().to_string(), "40x40 at -7,8");
    deliver(shape(0, {}, Kind::Hidden));
    deliver(late);
    EXPECT_EQ(receiver_.pointer().to_string(), "hidden");
    EXPECT_EQ(receiver_.counts().hides, 1U);
}

TEST_F(SinkCursor, ImagesThatCannotBeUsedAreCountedAndTheNextOneIsShown) {
    using wfd::cursor::Fragment;
    EXPECT_EQ(deliver(shape(1, noise_image(10, 49).to_png().value())),
              "the image has 10x49 pixels, and the limit is 64x48");
    EXPECT_TRUE(deliver(shape(2, std::span(png_).first(900))).starts_with("cannot read the PNG"));
    EXPECT_TRUE(deliver(shape(3, {})).starts_with("cannot read the PNG"));
    EXPECT_EQ(deliver({wfd::cursor::serialize({0, Fragment{4, UINT32_MAX, 0, {}}})}),
              "an image of 4294967295 bytes");
    EXPECT_EQ(deliver({wfd::cursor::serialize({0, Fragment{5, 10, 0, {}}}),
                       wfd::cursor::serialize({0, Fragment{5, 9000, 100, png_}})}),
              "fragments that disagree about their image's size");
    EXPECT_EQ(receiver_.counts().bad_packets, 5U);
    EXPECT_EQ(receiver_.pointer().to_string(), "hidden");
    EXPECT_EQ(deliver(shape(6, png_)), "");
    EXPECT_TRUE(receiver_.pointer().image == image_);
}

TEST_F(SinkCursor, IsBlendedAndClippedAtEveryEdge) {
    const auto drawn_at = [](Position position) {
        std::vector<uint8_t> rgb(size_t{2} * 2 * 3, 100);
        Pointer{{2, 2, {4, {200, 100, 0, 128}}}, position}.draw(rgb, 2, 2, 6);
        return rgb;
    };
    EXPECT_EQ(drawn_at({-1, 1}),
              (std::vector<uint8_t>{100, 100, 100, 100, 100, 100, 150, 100, 50, 100, 100, 100}));
    EXPECT_EQ(drawn_at({1, -1}),
              (std::vector<uint8_t>{100, 100, 100, 150, 100, 50, 100, 100, 100, 100, 100, 100}));
    EXPECT_EQ(drawn_at({INT16_MIN, INT16_MAX}), std::vector<uint8_t>(12, 100));
}

}  // namespace
}  // namespace castport::sink
