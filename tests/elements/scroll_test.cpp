// SPDX-License-Identifier: MIT
#include <glib.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <random>

#include "gst-plugins/x264/encoder.h"
#include "tests/support/media.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

namespace castport::test {
namespace {

using Type = RateControl::Plan::Type;

constexpr int kPageRows = 4096;
constexpr int kPageColumns = 320;
constexpr int kPage = kPageRows * kPageColumns;

// Y, U and V at full size, in tiles that are flat, dotted or noisy, from faintly to fully.
const std::vector<uint8_t>& page() {
    static const auto samples = [] {
        std::minstd_rand random;
        std::vector<uint8_t> all(3 * kPage, 128);
        for (int top = 0; top + 10 <= 3 * kPageRows; top += 10) {
            for (int left = 0; left < kPageColumns; left += 10) {
                if (random() % (top < kPageRows ? 5 : 2) == 0 ||
                    (top >= kPageRows && top % 400 < 300))
                    continue;
                const auto strength = 2U << random() % 8;
                const auto rarity = 1U << random() % 5;
                for (int i = 0; i < 100; ++i) {
                    if (random() % rarity == 0)
                        all[(top + i / 10) * kPageColumns + left + i % 10] +=
                            random() % strength - strength / 2;
                }
            }
        }
        return all;
    }();
    return samples;
}

class Scrolling : public testing::Test {
protected:
    void start(int width, int height, int slices = 1, bool high = false, bool threads = false) {
        width_ = width;
        height_ = height;
        window_ = {0, 0, width, height};
        screen_.assign(width * height * 3 / 2, 100);
        stream_.clear();
        encoder_ = SliceEncoder::open({.width = width,
                                       .height = height,
                                       .fps_numerator = 60,
                                       .fps_denominator = 1,
                                       .high_profile = high,
                                       .level_idc = 42,
                                       .slices = slices,
                                       .sliced_threads = threads})
                       .value();
    }
    std::array<Plane, 3> planes() const {
        const uint8_t* y = screen_.data();
        const size_t sixth = screen_.size() / 6;
        return {{{y, width_}, {y + 4 * sixth, width_ / 2}, {y + 5 * sixth, width_ / 2}}};
    }
    Type send(std::span<const Rect> damage = {}, bool idr = false) {
        Type type{};
        const size_t before = stream_.size();
        EXPECT_TRUE(encoder_->encode({planes(), damage, RateControl::Seconds(1.0 / 60), kbps_, idr},
                                     [&](const SliceEncoder::Slice& slice) {
                                         stream_.append(slice.annex_b.begin(), slice.annex_b.end());
                                         type = slice.plan.type;
                                     }));
        last_bytes_ = static_cast<int>(stream_.size() - before);
        return type;
    }
    Type scroll(int rows, bool idr = false) {
        position_ = (position_ + rows + kPageRows) % kPageRows;
        for (int plane = 0; plane < 3; ++plane) {
            const int step = plane == 0 ? 1 : 2;
            for (int y = window_.y1; y < window_.y2; y += step) {
                const uint8_t* from =
                    &page()[plane * kPage + (y + position_) % kPageRows * kPageColumns];
                auto* to = const_cast<uint8_t*>(planes()[plane].at(0, y / step));
                if (step == 1)
                    std::copy(from + window_.x1, from + window_.x2, to + window_.x1);
                else
                    std::copy(from + window_.x1 / 2, from + window_.x2 / 2, to + window_.x1 / 2);
            }
        }
        return send({&window_, 1}, idr);
    }
    void settle() {
        scroll(0);
        for (int frame = 0; frame < 90; ++frame)
            send();
    }
    // NV12.
    std::string decoded() const {
        std::string picture;
        for (int y = 0; y < height_ * 3 / 2; ++y)
            picture.append(reinterpret_cast<const char*>(
                               y < height_ ? encoder_->decoded()[0].at(0, y)
                                           : encoder_->decoded()[1].at(0, y - height_)),
                           width_);
        return picture;
    }
    std::string file() const { return scratch_.write("stream.h264", stream_); }
    double last_psnr() const {
        return psnr(decode_last_picture(file(), Pixels::I420).data, screen_);
    }

    Scratch scratch_;
    std::unique_ptr<SliceEncoder> encoder_;
    int width_ = 0;
    int height_ = 0;
    int kbps_ = 4000;
    Rect window_{};
    int position_ = 0;
    std::vector<uint8_t> screen_;
    std::string stream_;
    int last_bytes_ = 0;
};

TEST_F(Scrolling, CostsOnlyTheNewRowsAndStaysSharpAtAnySpeed) {
    start(320, 240);
    for (const int rows : {2, -8, 16, 40, -70}) {
        settle();
        for (int frame = 0; frame < 5; ++frame)
            EXPECT_EQ(scroll(rows), Type::Scroll) << rows;
        EXPECT_LT(last_bytes_, 320 * (std::abs(rows) + 8) / 2) << rows;
        EXPECT_GT(last_psnr(), 42) << rows;
    }
}

TEST_F(Scrolling, ShowsAFaintChangeInWhatMoves) {
    start(320, 240);
    settle();
    scroll(8);
    const std::vector<uint8_t> before = screen_;
    std::copy(&before[320 * 8], &before[320 * 240], screen_.begin());
    std::fill_n(&screen_[320 * 101 + 100], 1, screen_[320 * 101 + 100] ^ 0x20);
    for (int plane = 0; plane < 2; ++plane) {
        const int first = 320 * 240 + plane * 160 * 120;
        std::copy_n(&before[first + 160 * 4], 160 * 116, &screen_[first]);
    }
    EXPECT_EQ(send({&window_, 1}), Type::Scroll);
    EXPECT_NEAR(decode_last_picture(file(), Pixels::I420).data[320 * 101 + 100],
                screen_[320 * 101 + 100], 4);
}

TEST_F(Scrolling, KeepsTheBitRateAndGetsSharpAfterwards) {
    kbps_ = 500;
    start(320, 240, 2);
    settle();
    const size_t before = stream_.size();
    int scrolled = 0;
    for (int frame = 0; frame < 120; ++frame) {
        scrolled += scroll(50) == Type::Scroll ? 1 : 0;
        EXPECT_LE(8 * last_bytes_, 500'000 / 10);
    }
    EXPECT_GT(scrolled, 110);
    // Two seconds, and the credit of 0.1 s that it starts with.
    EXPECT_LE(8 * (stream_.size() - before), 500'000 * 2.1);
    settle();
    EXPECT_GT(last_psnr(), 50);
}

struct Stream {
    const char* name;
    int frames, width, height, slices;
    bool high, threads;
};

class ScrollingAtRandom : public Scrolling, public testing::WithParamInterface<Stream> {};

TEST_P(ScrollingAtRandom, FfmpegAndOpenH264DecodeExactlyWhatTheEncoderHolds) {
    const Stream stream = GetParam();
    start(stream.width, stream.height, stream.slices, stream.high, stream.threads);
    std::minstd_rand random;
    const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
    std::map<Type, int> types;
    int frames = 0;
    g_autoptr(GChecksum) held = g_checksum_new(G_CHECKSUM_MD5);
    const auto keep = [&](Type type) {
        ++types[type];
        ++frames;
        const std::string picture = decoded();
        g_checksum_update(held, reinterpret_cast<const guchar*>(picture.data()),
                          std::ssize(picture));
    };
    keep(scroll(0));
    while (frames < stream.frames) {
        kbps_ = 64 << below(7);
        window_ = {0, 0, width_, height_};
        if (below(2) == 0)
            window_ = {2 * below(12), 2 * below(12), width_ - 2 * below(12),
                       height_ - 2 * below(12)};
        const int rows = below(2) == 0 ? below(17) - 8 : 2 * below(41) - 40;
        for (int frame = below(8); frame >= 0; --frame)
            keep(scroll(rows, below(200) == 0));

        // A change at the edge, and then one that x264 predicts from beyond it.
        const Rect corner{0, 0, 8, 2};
        std::memset(screen_.data(), 16 + below(200), 8);
        keep(send({&corner, 1}));
        if (below(3) == 0) {
            const Rect all{0, 0, width_, height_};
            std::shift_right(screen_.begin(), screen_.begin() + width_ * height_, 3);
            keep(send({&all, 1}));
        }
    }
    EXPECT_GT(types[Type::Scroll], frames / 10);
    EXPECT_GT(types[Type::Inter], frames / 10);
    EXPECT_GT(types[Type::Patch], 5);

    EXPECT_EQ(decode_complaints(file()), "");
    const std::string sum = g_checksum_get_string(held);
    EXPECT_EQ(run({"ffmpeg", "-v", "error", "-i", file(), "-fps_mode", "passthrough", "-pix_fmt",
                   "nv12", "-f", "md5", "-"})
                  .out,
              "MD5=" + sum + "\n");
    const std::string other = scratch_.path("openh264.yuv");
    const Finished launched =
        run({"gst-launch-1.0", "-q", "filesrc", "location=" + file(), "!", "h264parse", "!",
             "openh264dec", "!", "videoconvert", "!", "video/x-raw,format=NV12", "!", "filesink",
             "location=" + other});
    EXPECT_EQ(launched.out + launched.err, "");
    EXPECT_EQ(run({"md5sum", other}).out.substr(0, 32), sum);
}

INSTANTIATE_TEST_SUITE_P(, ScrollingAtRandom,
                         testing::Values(Stream{"Baseline", 10000, 80, 64, 1, false, false},
                                         Stream{"HighWithPartMacroblocks", 1000, 104, 122, 3, true,
                                                false},
                                         Stream{"Threads", 500, 64, 136, 2, false, true}),
                         [](const auto& one) { return one.param.name; });

}  // namespace
}  // namespace castport::test
