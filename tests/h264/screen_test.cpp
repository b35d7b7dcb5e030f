// SPDX-License-Identifier: MIT
// What the encoder does for a desktop: rest, motion and repair.
#include <gtest/gtest.h>

#include <climits>

#include "tests/h264/decoders.h"
#include "tests/support/media.h"
#include "tests/support/text.h"

namespace castport::test {
namespace {

constexpr h264::Format kDesktop{.width = 640, .height = 360, .level_idc = 31};
// A full screen of text is several times too large for one picture at this rate, as at 1080p and
// 8 Mbit/s.
constexpr int kDesktopKbps = 2000;

// A page of text that the encoder has had three seconds to sharpen.
class Screen : public testing::TestWithParam<int> {
protected:
    Screen() {
        scroll(0);
        for (int i = 0; i < 30; ++i)
            stream_.encode(screen_,
                           {.kbps = kDesktopKbps, .elapsed = std::chrono::milliseconds(100)});
    }

    void scroll(int rows) { screen_.paste(screen_.whole(), page_, 0, top_ += rows); }
    const CodedPicture& encode(Repair repair = Repair::None) {
        return stream_.encode(screen_, {.kbps = kDesktopKbps, .repair = repair});
    }
    double quality() const {
        return psnr(screen_.luma(), stream_.pictures.back().reconstruction.luma());
    }

    // Changes the top and the bottom of the screen in a picture that the decoder never gets.
    void lose_a_change() {
        const Yuv other = draw(Texture::Text, 64, 32, random_);
        for (const int y : {0, 320})
            page_.paste({64, y, 128, y + 32}, other);
        for (const int y : {0, 320})
            screen_.paste({64, y, 128, y + 32}, other);
        encode();
        auto& slices = stream_.pictures.back().slices;
        if (slices.size() > 1)
            slices = {slices[1]};
        else
            slices.clear();
    }

    void finish_refresh(int scroll_rows = 0) {
        for (int i = 0; i < 900 && stream_.is_refreshing(); ++i) {
            scroll(scroll_rows);
            ASSERT_FALSE(encode().idr);
        }
        ASSERT_FALSE(stream_.is_refreshing());
    }

    testing::AssertionResult decoder_is_in_step() const {
        const std::string decoded = decode_with_ffmpeg({&stream_, 1}, true).at(0);
        const size_t size = std::min(screen_.bytes.size(), decoded.size());
        return is_same_picture(stream_.pictures.back().reconstruction,
                               std::string_view(decoded).substr(decoded.size() - size));
    }

    Random random_{1};
    Yuv page_ = draw(Texture::Text, 640, 1900, random_);
    Yuv screen_{kDesktop.width, kDesktop.height};
    int top_ = 0;
    Recorder stream_{{kDesktop, GetParam()}};
};

TEST_P(Screen, AtRestBecomesNearlyExactAndThenCostsAFewBytes) {
    EXPECT_GT(quality(), 55);
    for (const Damage damage : {Damage::Exact, Damage::Whole}) {
        const CodedPicture& picture =
            stream_.encode(screen_, {.kbps = kDesktopKbps, .damage = damage});
        EXPECT_LE(picture.bits(), 8 * (8 + 16 * GetParam()));
        EXPECT_FALSE(picture.has_content);
    }
}

TEST_P(Screen, TwoRegionsThatMoveDifferentlyCostLittle) {
    const Feed ample{.kbps = 14000, .elapsed = std::chrono::milliseconds(100)};
    Recorder anew({kDesktop, GetParam()});
    for (int i = 1; i <= 5; ++i) {
        screen_.paste({0, 0, 320, 360}, page_, 0, 7 * i);
        screen_.paste({320, 0, 640, 360}, page_, 320 - 6 * i, -3 * i);
        const double moved_bits = stream_.encode(screen_, ample).bits();
        Feed idr = ample;
        idr.repair = Repair::Idr;
        const CodedPicture& whole = anew.encode(screen_, idr);
        EXPECT_LT(moved_bits, whole.bits() / 5) << "picture " << i;
        EXPECT_GT(quality(), std::min(psnr(screen_.luma(), whole.reconstruction.luma()) - 1, 45.0));
    }
}

TEST_P(Screen, AScrolledPictureHasContent) {
    // The screen wraps around, so that every macroblock is a copy of another.
    const Yuv before = screen_;
    screen_.paste(screen_.whole(), before, 64, 0);
    EXPECT_TRUE(encode().has_content);
}

TEST_P(Screen, AnUnseenRepairKeepsTheQuality) {
    ASSERT_FALSE(encode(Repair::Unseen).idr);
    ASSERT_TRUE(stream_.is_refreshing());
    for (int i = 0; i < 900 && stream_.is_refreshing(); ++i) {
        ASSERT_GT(quality(), 45) << "picture " << i;
        ASSERT_FALSE(encode().idr);
    }
    EXPECT_FALSE(stream_.is_refreshing());
    EXPECT_GT(quality(), 45);
}

TEST_P(Screen, AnUnseenRepairHealsADecoder) {
    lose_a_change();
    for (int i = 0; i < 3; ++i)
        encode();
    ASSERT_FALSE(decoder_is_in_step());
    encode(Repair::Unseen);
    finish_refresh();
    EXPECT_TRUE(decoder_is_in_step());
}

TEST_P(Screen, AnUnseenRepairHealsADecoderWhileThePageScrolls) {
    // Each scroll is undone by the next, so that the damaged text never leaves the screen.
    lose_a_change();
    ASSERT_FALSE(encode(Repair::Unseen).idr);
    for (int i = 0; i < 900 && stream_.is_refreshing(); ++i) {
        scroll(i / 3 % 2 == 0 ? 5 : -5);
        ASSERT_FALSE(encode().idr);
    }
    ASSERT_FALSE(stream_.is_refreshing());
    EXPECT_TRUE(decoder_is_in_step());
}

// The damage moves up towards the rows that are already refreshed, and must not get into them.
TEST_P(Screen, AnUnseenRepairHealsADecoderWhileDamageScrollsUp) {
    lose_a_change();
    encode(Repair::Unseen);
    finish_refresh(1);
    EXPECT_TRUE(decoder_is_in_step());
}

TEST_P(Screen, ARepairDuringARefreshHealsWhatTheRefreshHasPassed) {
    encode(Repair::Unseen);
    for (int i = 0; i < 5; ++i)
        encode();
    ASSERT_TRUE(stream_.is_refreshing());
    lose_a_change();
    encode(Repair::Unseen);
    finish_refresh();
    EXPECT_TRUE(decoder_is_in_step());
}

TEST_P(Screen, ARepairRightAfterARefreshStartsAnother) {
    encode(Repair::Unseen);
    finish_refresh();
    const bool idr = encode(Repair::Unseen).idr;
    EXPECT_TRUE(idr || stream_.is_refreshing());
}

INSTANTIATE_TEST_SUITE_P(Slices, Screen, testing::Values(1, 4), testing::PrintToStringParamName());

TEST(Repair, OfAPlainScreenIsAnIdrPicture) {
    Recorder stream({kDesktop});
    const Yuv grey(kDesktop.width, kDesktop.height);
    for (int i = 0; i < 10; ++i)
        stream.encode(grey);
    EXPECT_TRUE(stream.encode(grey, {.repair = Repair::Unseen}).idr);
    EXPECT_FALSE(stream.is_refreshing());
}

TEST(Settings, CountsOfSlicesAndThreadsAreBroughtIntoRange) {
    for (const auto& [count, slices] : {std::pair{INT_MIN, 1U}, {0, 1U}, {INT_MAX, 3U}}) {
        Recorder stream({{.width = 16, .height = 48, .level_idc = 31}, count, count});
        EXPECT_EQ(stream.encode(Yuv(16, 48)).slices.size(), slices);
    }
}

std::string error_of(const h264::Format& format) {
    const auto encoder = h264::ScreenEncoder::open({format});
    if (encoder)
        return "no error";
    EXPECT_EQ(encoder.error().code, EINVAL);
    return encoder.error().message;
}

TEST(Settings, AnErrorNamesTheValueAndWhatIsAllowed) {
    for (const auto& [width, height] :
         {std::pair{0, 0}, {641, 480}, {640, 481}, {-2, 16}, {16, 100000}}) {
        const std::string error = error_of({.width = width, .height = height, .level_idc = 52});
        EXPECT_TRUE(contains(error, std::to_string(width) + "x" + std::to_string(height)));
        EXPECT_TRUE(contains(error, "even"));
    }
    EXPECT_TRUE(contains(error_of({16, 16, 0, 1, 31}), "0/1 frames a second"));
    EXPECT_TRUE(contains(error_of({16, 16, 30, 0, 31}), "must be positive"));
    EXPECT_TRUE(contains(error_of({16, 16, 30, 1, 33}), "level_idc 33"));
}

}  // namespace
}  // namespace castport::test
