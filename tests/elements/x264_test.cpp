// SPDX-License-Identifier: MIT
#include <gst/video/video.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <random>

#include "gst-plugins/frame/repair_event.h"
#include "tests/elements/harness.h"
#include "tests/support/media.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

namespace castport::test {
namespace {

using Kind = FrameInfo::Kind;
using Numbers = std::vector<int>;

std::string noise(int width, int height, unsigned seed, int amplitude = 200) {
    std::minstd_rand random(seed + 1);
    std::string i420(width * height * 3 / 2, '\x80');
    for (char *at = i420.data(), *end = at + width * height; at != end; ++at)
        *at = static_cast<char>(20 + random() % amplitude);
    return i420;
}

// A page of dark, smoothed strokes in cells of 10x20, with lines of uneven length.
std::string text(int width, int height) {
    std::minstd_rand random(1);
    std::string i420 =
        std::string(width * height, '\xeb') + std::string(width * height / 2, '\x80');
    for (int top = 0; top + 20 <= height; top += 20) {
        const int length = static_cast<int>(random() % width);
        for (int left = 0; left + 10 <= length; left += 10) {
            const auto strokes = random() % 6 == 0 ? 0 : random();
            for (int stroke = 0; stroke < 6; ++stroke) {
                const int step = stroke < 3 ? width : 1;
                const int side = stroke < 3 ? 1 : width;
                int at = (top + 4) * width + left + 1 + stroke % 3 * side * (stroke < 3 ? 3 : 4);
                for (int i = 0; (strokes >> stroke & 1) != 0 && i < 8; ++i, at += step) {
                    i420[at] = 30;
                    i420[at + side] = static_cast<char>(120 + (strokes >> 8) % 90);
                }
            }
        }
    }
    return i420;
}

class X264 : public testing::Test {
protected:
    void start(int width, int height, const std::string& properties, const std::string& caps = "") {
        harness_ = std::make_unique<Harness>(
            "castportx264enc " + properties,
            raw_caps("I420", width, height) + ",framerate=" + std::to_string(fps_) + "/1", caps);
        stream_.clear();
        sizes_.clear();
    }
    std::vector<Output> encode(const std::string& i420, const std::optional<FrameInfo>& info = {}) {
        std::vector<Output> slices =
            harness_->push(make_buffer(i420, frames_++ * GST_SECOND / fps_, info));
        stream_ += join(slices);
        sizes_.push_back(static_cast<int>(join(slices).size()));
        return slices;
    }
    Output repeat(const std::string& i420) {
        return encode(i420, FrameInfo{.number = 9, .kind = Kind::Repeat}).at(0);
    }
    void request_idr() const {
        gst_harness_push_upstream_event(
            harness_->get(),
            gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
    }
    std::string file() const { return scratch_.write("stream.h264", stream_); }
    double last_luma_psnr(const std::string& i420) const {
        const Image image = decode_last_picture(file(), Pixels::I420);
        return psnr(image.luma(),
                    {reinterpret_cast<const uint8_t*>(i420.data()), image.luma().size()});
    }
    double kbps(int first, int count) const {
        return std::accumulate(sizes_.begin() + first, sizes_.begin() + first + count, 0.0) * 8 *
               fps_ / count / 1000;
    }
    // Checks ffmpeg's sizes of the pictures from `first` on. No run of pictures may take more than
    // the bit rate gives between its first and its last picture, plus the cap of 0.1 s.
    void expect_within_cap_and_rate(int rate_kbps, size_t first = 0) const {
        const std::vector<Fields> packets = packet_info(file(), "v:0");
        ASSERT_EQ(packets.size(), sizes_.size());
        const double bytes_per_second = rate_kbps * 1000 / 8.0;
        double queued = 0;
        for (size_t i = first; i < packets.size(); ++i) {
            queued =
                std::max(0.0, queued - bytes_per_second / fps_) + std::stod(packets[i].at("size"));
            ASSERT_LE(queued, bytes_per_second / 10 + 1) << "picture " << i;
        }
        EXPECT_EQ(decode_complaints(file()), "");
        EXPECT_EQ(stream_info(file(), "v:0")["nb_read_frames"], std::to_string(sizes_.size()));
    }

    Scratch scratch_;
    std::unique_ptr<Harness> harness_;
    int fps_ = 60;
    uint64_t frames_ = 0;
    std::string stream_;
    Numbers sizes_;
};

TEST_F(X264, ColourBarsKeepTheirColoursFromBgrxToFfmpeg) {
    std::string bgrx;
    const auto level = [](int bar, int bit) { return (bar >> bit & 1) * 255; };
    for (int pixel = 0; pixel < 256 * 64; ++pixel) {
        for (int bit = 0; bit < 4; ++bit)
            bgrx += static_cast<char>(level(pixel % 256 / 32, bit));
    }
    harness_ =
        std::make_unique<Harness>("castportconvert ! castportx264enc", raw_caps("BGRx", 256, 64));
    encode(bgrx);
    const Image image = decode_last_picture(file(), Pixels::Rgb);
    for (int bar = 0; bar < 8; ++bar) {
        for (int channel = 0; channel < 3; ++channel)
            EXPECT_NEAR(image.rgb(bar * 32 + 16, 32)[channel], level(bar, 2 - channel), 3) << bar;
    }
    Fields info = stream_info(file(), "v:0");
    for (const char* field : {"color_space", "color_primaries", "color_transfer"})
        EXPECT_EQ(info[field], "bt709");
    EXPECT_EQ(info["color_range"], "tv");
}

TEST_F(X264, TakesProfileAndLevelFromDownstream) {
    for (const auto& [caps, sps] : std::map<std::string, std::string>{
             {"", "\x67\x42\xc0\x1f"},
             {"video/x-h264,profile=constrained-baseline,level=(string)4", "\x67\x42\xc0\x28"},
             {"video/x-h264,profile=constrained-high,level=(string)4.2", "\x67\x64\x0c\x2a"}}) {
        start(320, 240, "", caps);
        encode(text(320, 240));
        encode(noise(320, 240, 1, 8));
        EXPECT_EQ(stream_.substr(10, 4), sps) << caps;
        EXPECT_EQ(decode_complaints(file()), "");
        EXPECT_EQ(h264_syntax(file(), "entropy_coding_mode_flag"), Numbers{0});
        EXPECT_EQ(h264_syntax(file(), "max_num_ref_frames"), Numbers{1});
    }
}

TEST_F(X264, LooksAtAllOfAPictureThatFollowsLostBuffers) {
    start(64, 64, "");
    encode(text(64, 64));
    const std::string next = noise(64, 64, 1, 8);
    GstBuffer* buffer = make_buffer(next, GST_SECOND, damaged({{0, 0, 2, 2}}));
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    stream_ += join(harness_->push(buffer));
    EXPECT_GT(last_luma_psnr(next), 30);
}

TEST_F(X264, KeepsNoPictureWhoseFirstSliceWasRefused) {
    start(64, 64, "slices=2");
    encode(text(64, 64));
    auto* encoder = GST_VIDEO_ENCODER(harness_->element("castportx264enc"));
    gst_pad_add_probe(
        encoder->srcpad, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad*, GstPadProbeInfo* info, gpointer) {
            gst_buffer_unref(GST_PAD_PROBE_INFO_BUFFER(info));
            GST_PAD_PROBE_INFO_FLOW_RETURN(info) = GST_FLOW_NOT_LINKED;
            return GST_PAD_PROBE_HANDLED;
        },
        nullptr, nullptr);
    EXPECT_EQ(gst_harness_push(harness_->get(), make_buffer(noise(64, 64, 1), GST_SECOND)),
              GST_FLOW_NOT_LINKED);
    EXPECT_EQ(gst_video_encoder_get_oldest_frame(encoder), nullptr);
}

TEST_F(X264, CHUNK4_EachSliceIsABufferInOrder) {
    for (const std::string threads : {"false", "true"}) {
        start(320, 256, "slices=4 sliced-threads=" + threads);
        Numbers expected;
        for (unsigned frame = 0; frame < 10; ++frame) {
            FrameInfo info = damaged({{0, 0, 320, 256}});
            info.number = 100 + frame;
            const std::vector<Output> slices = encode(noise(320, 256, frame, 8), info);
            ASSERT_EQ(slices.size(), 4U);
            for (int i = 0; i < 4; ++i) {
                EXPECT_EQ(slices[i].marker, i == 3);
                EXPECT_EQ(slices[i].delta, frame != 0);
                EXPECT_EQ(slices[i].pts, (frames_ - 1) * GST_SECOND / 60);
                EXPECT_EQ(info_of(slices[i]).number, info.number);
                EXPECT_GT(info_of(slices[i]).processing_us, 0U);
                expected.push_back(i * 80);
            }
        }
        EXPECT_EQ(h264_syntax(file(), "first_mb_in_slice"), expected);
        EXPECT_EQ(decode_complaints(file()), "");
        EXPECT_GT(last_luma_psnr(noise(320, 256, 9, 8)), 40);
    }
}

TEST_F(X264, AnswersEachRequestWithAnIdrOnTheNextFrame) {
    start(320, 240, "");
    const std::string page = text(320, 240);
    encode(page);
    repeat(page);
    request_idr();
    const Output idr = repeat(page);
    EXPECT_FALSE(idr.delta);
    EXPECT_EQ(info_of(idr).kind, Kind::Reencode);
    request_idr();
    EXPECT_EQ(info_of(encode(page).at(0)).kind, Kind::New);
    EXPECT_TRUE(repeat(page).delta);
    EXPECT_EQ(h264_syntax(file(), "nal_unit_type"),
              (Numbers{9, 7, 8, 5, 9, 1, 9, 7, 8, 5, 9, 7, 8, 5, 9, 1}));
    EXPECT_EQ(decode_complaints(file()), "");
}

TEST_F(X264, KeepsTheKeyframeInterval) {
    start(64, 64, "keyframe-interval=3");
    for (int frame = 0; frame < 8; ++frame)
        EXPECT_EQ(encode(text(64, 64)).at(0).delta, frame % 3 != 0);
}

TEST_F(X264, EncodesOnlyTheDamage) {
    start(320, 240, "");
    std::string expected = noise(320, 240, 0, 1);
    encode(expected);
    for (int frame = 0; frame < 30; ++frame)
        repeat(expected);  // This leaves nothing to sharpen.
    std::string picture = expected;
    std::memset(picture.data(), 200, 320 * 240);
    std::memset(expected.data(), 200, 320 * 32);
    encode(picture, damaged({{0, 0, 320, 32}}));
    EXPECT_GT(last_luma_psnr(expected), 45);
}

TEST_F(X264, KeepsTheBitRateAndFollowsAChange) {
    start(320, 240, "bitrate=2000");
    for (unsigned frame = 0; frame < 240; ++frame) {
        if (frame == 120)
            g_object_set(harness_->element("castportx264enc"), "bitrate", 500U, nullptr);
        encode(noise(320, 240, frame, 30));
    }
    // Over two seconds, the credit of 0.1 s that it starts with is 5 %.
    EXPECT_LE(kbps(0, 120), 2000 * 1.06);
    EXPECT_GE(kbps(0, 120), 2000 * 0.85);
    EXPECT_LE(kbps(120, 120), 500 * 1.06);
    EXPECT_GE(kbps(120, 120), 500 * 0.7);
    EXPECT_EQ(decode_complaints(file()), "");
}

TEST_F(X264, SkipsPicturesWhereNoQuantiserKeepsTheRateAndCatchesUp) {
    start(320, 240, "bitrate=500");
    for (unsigned frame = 0; frame < 120; ++frame)
        encode(noise(320, 240, frame));
    EXPECT_LE(kbps(0, 120), 500 * 1.1);
    const std::string still = noise(320, 240, 0, 1);
    encode(still);
    for (int frame = 0; frame < 60; ++frame)
        repeat(still);
    EXPECT_GT(last_luma_psnr(still), 45);
    EXPECT_EQ(decode_complaints(file()), "");
}

TEST_F(X264, CapsAPictureThatItsEstimateMisses) {
    start(320, 240, "bitrate=1000");
    const std::string flat = noise(320, 240, 0, 1);
    // x264's estimate looks at luma alone.
    const std::string coloured =
        flat.substr(0, 320 * 240) + noise(320, 240, 1).substr(0, 320 * 120);
    encode(flat);
    encode(coloured);
    request_idr();
    encode(noise(320, 240, 2, 100));
    EXPECT_LE(std::ranges::max(sizes_), 1000 * 1000 / 8 / 10);
    const Numbers ids = h264_syntax(file(), "idr_pic_id");
    EXPECT_EQ(std::ranges::adjacent_find(ids), ids.end());
    EXPECT_EQ(stream_info(file(), "v:0")["nb_read_frames"], "3");
    EXPECT_EQ(decode_complaints(file()), "");
}

struct Slicing {
    const char* name;
    const char* properties;
};

class X264Cap : public X264, public testing::WithParamInterface<Slicing> {
protected:
    void start_at(int width, int height, int rate_kbps) {
        start(width, height, "bitrate=" + std::to_string(rate_kbps) + " " + GetParam().properties);
    }
    void expect_sharp_after(int frames, const std::string& still) {
        encode(still);
        for (int frame = 1; frame < frames; ++frame)
            repeat(still);
        EXPECT_GT(last_luma_psnr(still), 45);
    }
};

TEST_P(X264Cap, HoldsAtACutToGrainUnderAFlatTopQuarter) {
    fps_ = 30;
    start_at(1280, 720, 3000);
    const std::string flat = noise(1280, 720, 0, 1);
    for (int frame = 0; frame < 15; ++frame)
        encode(flat);
    std::string grain;
    for (unsigned frame = 0; frame < 15; ++frame) {
        grain = noise(1280, 720, frame, 60).replace(0, 1280 * 180, flat, 0, 1280 * 180);
        encode(grain);
    }
    // The flat picture is at 17 dB from the grain, so the picture has not frozen.
    EXPECT_GT(last_luma_psnr(grain), 22);
    expect_within_cap_and_rate(3000);
}

TEST_P(X264Cap, HoldsUnderTenIdrRequestsASecond) {
    fps_ = 30;
    start_at(1280, 720, 3000);
    const std::string page = text(1280, 720);
    const std::string grain = noise(1280, 720, 1);
    for (int frame = 0; frame < 60; ++frame) {
        if (frame % 3 == 0)
            request_idr();
        const Output first_slice = encode(frame < 30 ? page : grain).at(0);
        EXPECT_TRUE(frame % 3 != 0 || !first_slice.delta) << frame;
    }
    expect_within_cap_and_rate(3000);
}

TEST_P(X264Cap, HoldsWhenEveryPictureIsAnIdr) {
    start_at(320, 256, 1000);
    for (unsigned frame = 0; frame < 30; ++frame) {
        request_idr();
        encode(noise(320, 256, frame, frame % 3 == 0 ? 1 : 200));
    }
    const Numbers ids = h264_syntax(file(), "idr_pic_id");
    const size_t slices = ids.size() / 30;
    ASSERT_GT(slices, 0U);
    for (size_t i = slices; i < ids.size(); ++i)
        EXPECT_NE(ids[i], ids[i - slices]) << i;
    expect_within_cap_and_rate(1000);
}

TEST_P(X264Cap, HoldsForPureNoise) {
    start_at(640, 480, 1000);
    for (unsigned frame = 0; frame < 60; ++frame)
        encode(noise(640, 480, frame, 235));
    expect_sharp_after(120, text(640, 480));
    expect_within_cap_and_rate(1000);
}

// x264's VBV alone would leave the band blurred.
TEST_P(X264Cap, HoldsWhileABandOfGrainGetsSharp) {
    start_at(1024, 256, 500);
    const std::string flat = noise(1024, 256, 0, 1);
    const std::string grain = noise(1024, 256, 1);
    for (const int top : {0, 48, 240}) {
        expect_sharp_after(30, flat);
        std::string striped = flat;
        striped.replace(top * 1024, 16 * 1024, grain, 0, 16 * 1024);
        striped.replace(1024 * 256 + top * 256, 8 * 512, grain, 0, 8 * 512);
        expect_sharp_after(120, striped);
    }
    expect_within_cap_and_rate(500);
}

TEST_P(X264Cap, HoldsFromTheFirstPictureAfterTheBitRateFalls) {
    start_at(640, 480, 12000);
    for (unsigned frame = 0; frame < 90; ++frame) {
        if (frame == 30)
            g_object_set(harness_->element("castportx264enc"), "bitrate", 600U, nullptr);
        encode(noise(640, 480, frame, 30));
    }
    EXPECT_GT(kbps(0, 30), 6000);
    expect_within_cap_and_rate(600, 30);
}

TEST_P(X264Cap, HoldsWhenFramesComeFasterThanTheCapsSay) {
    fps_ = 30;
    start_at(320, 256, 1000);
    fps_ = 60;
    for (unsigned frame = 0; frame < 90; ++frame)
        encode(noise(320, 256, frame, 30));
    EXPECT_GT(kbps(0, 90), 700);
    expect_within_cap_and_rate(1000);
}

INSTANTIATE_TEST_SUITE_P(, X264Cap,
                         testing::Values(Slicing{"OneSlice", "slices=1"},
                                         Slicing{"FourSlices", "slices=4"},
                                         Slicing{"FourThreads", "slices=4 sliced-threads=true"}),
                         [](const auto& one) { return one.param.name; });

// One row of this picture can pass the cap, even at the highest QP.
TEST_F(X264, ReplacesASliceOverTheCapAndRecoversWithAnIdr) {
    for (const std::string slices : {"1", "2"}) {
        start(2048, 32, "bitrate=64 slices=" + slices);
        const std::string flat = noise(2048, 32, 0, 1);
        std::minstd_rand random;
        for (int cut = 0; cut < 12; ++cut) {
            std::string picture = flat;
            for (size_t i = 0; cut % 2 != 0 && i < picture.size(); ++i) {
                const size_t block = i % 2048 / 16 * 7 + i / 2048 / 16 * 13;
                picture[i] = static_cast<char>(cut % 4 == 1 ? (random() % 2 != 0 ? 0 : 255)
                                                            : block * 2654435761U >> 13);
            }
            encode(picture);
            for (int frame = 1; frame < 8; ++frame)
                repeat(picture);
        }
        EXPECT_GT(std::ranges::count(h264_syntax(file(), "nal_unit_type"), 7), 1) << slices;
        encode(flat);
        for (int frame = 0; frame < 120; ++frame)
            repeat(flat);
        EXPECT_GT(last_luma_psnr(flat), 45) << slices;
        expect_within_cap_and_rate(64);
    }
}

TEST_F(X264, AnswersARequestForAnUnseenRepairWithAnIdr) {
    start(64, 64, "");
    const std::string page = text(64, 64);
    encode(page);
    EXPECT_TRUE(repeat(page).delta);
    gst_harness_push_upstream_event(harness_->get(), new_repair_event());
    EXPECT_FALSE(repeat(page).delta);
}

TEST_F(X264, CHUNK7_RepeatsSharpenTextWithinHalfASecond) {
    start(1920, 1080, "bitrate=15000");
    const std::string page = text(1920, 1080);
    encode(noise(1920, 1080, 0, 1));
    encode(page);
    EXPECT_LT(last_luma_psnr(page), 40);
    int reencoded = 0;
    for (int frame = 0; frame < 30; ++frame) {
        const FrameInfo info = info_of(repeat(page));
        EXPECT_EQ(info.number, 9U);
        reencoded += info.kind == Kind::Reencode ? 1 : 0;
    }
    EXPECT_GT(reencoded, 0);
    EXPECT_GE(last_luma_psnr(page), 45);
    for (int frame = 0; frame < 60; ++frame)
        repeat(page);
    EXPECT_GE(last_luma_psnr(page), 55);
    EXPECT_LE(std::ranges::max(sizes_), 15000 * 1000 / 8 / 10);

    const Output sharp = repeat(page);
    EXPECT_EQ(info_of(sharp).kind, Kind::Repeat);
    EXPECT_LT(sharp.bytes.size(), 24U);
    EXPECT_EQ(decode_complaints(file()), "");
}

TEST_F(X264, TextGetsSharpWhileTheScreenKeepsChanging) {
    start(640, 480, "bitrate=2000");
    std::string page = text(640, 480);
    encode(page);
    for (int frame = 0; frame < 120; ++frame) {
        std::memset(page.data(), 30 + frame, 16);
        encode(page, damaged({{0, 0, 16, 2}}));
    }
    EXPECT_GE(last_luma_psnr(page), 55);
    EXPECT_EQ(h264_syntax(file(), "idr_pic_id").size(), 1U);
}

TEST_F(X264, SkippedPicturesLeaveNoDriftInFfmpegOrOpenH264) {
    constexpr int kWidth = 96;
    constexpr int kHeight = 64;
    constexpr size_t kFrames = 10000;
    for (const auto& [slices, profile] : {std::pair{"1", "baseline"}, {"3", "high"}}) {
        start(kWidth, kHeight, std::string("keyframe-interval=0 slices=") + slices,
              std::string("video/x-h264,profile=constrained-") + profile);
        std::minstd_rand random;
        std::string picture = text(kWidth, kHeight);
        while (sizes_.size() < kFrames - 1) {
            if (random() % 3 == 0) {
                // Moved, so that any error in the reference would be carried on.
                std::rotate(picture.begin(), picture.begin() + 2 * kWidth,
                            picture.begin() + kWidth * kHeight);
                encode(picture);
            } else {
                const int x = static_cast<int>(random() % (kWidth / 2 - 4)) * 2;
                const int y = static_cast<int>(random() % (kHeight / 2)) * 2;
                std::memset(&picture[y * kWidth + x], 16 + random() % 200, 8);
                std::memset(&picture[kWidth * kHeight + y / 2 * kWidth / 2 + x / 2],
                            100 + random() % 50, 4);
                encode(picture, damaged({{x, y, x + 8, y + 2}}));
            }
            for (auto run = random() % 40; run > 0 && sizes_.size() < kFrames - 1; --run)
                repeat(picture);
        }
        repeat(picture);
        EXPECT_GT(std::ranges::count_if(sizes_, [](int size) { return size < 40; }), 9000);
        EXPECT_EQ(decode_complaints(file()), "");
        EXPECT_GT(psnr(decode_last_picture(file(), Pixels::I420).data,
                       {reinterpret_cast<const uint8_t*>(picture.data()), picture.size()}),
                  50);

        const std::string decoded = scratch_.path("openh264.yuv");
        const Finished other =
            run({"gst-launch-1.0", "-q", "filesrc", "location=" + file(), "!", "h264parse", "!",
                 "openh264dec", "!", "filesink", "location=" + decoded});
        EXPECT_EQ(other.out + other.err, "");
        const std::string sum = run({"md5sum", decoded}).out.substr(0, 32);
        EXPECT_EQ(run({"ffmpeg", "-v", "error", "-i", file(), "-fps_mode", "passthrough", "-f",
                       "md5", "-"})
                      .out,
                  "MD5=" + sum + "\n");
        EXPECT_EQ(run({"stat", "-c", "%s", decoded}).out,
                  std::to_string(kFrames * picture.size()) + "\n");
    }
}

TEST_F(X264, StartsAnewAtAnotherSize) {
    start(320, 240, "");
    encode(text(320, 240));
    harness_->set_caps(raw_caps("I420", 200, 100));
    stream_.clear();
    EXPECT_FALSE(repeat(text(200, 100)).delta);
    EXPECT_GT(last_luma_psnr(text(200, 100)), 40);
}

TEST_F(X264, WorksInGstLaunchAmongStockElements) {
    const std::string path = scratch_.path("out.ts");
    const Finished launched =
        run({"gst-launch-1.0", "-q", "videotestsrc", "num-buffers=10", "!", "castportconvert", "!",
             "castportx264enc", "slices=3", "!", "wfdtsmux", "!", "wfdrtppay", "!", "rtpmp2tdepay",
             "!", "filesink", "location=" + path});
    ASSERT_EQ(launched.status, 0) << launched.err;
    EXPECT_EQ(decode_complaints(path), "");
    EXPECT_EQ(stream_info(path, "v:0")["nb_read_frames"], "10");
    EXPECT_EQ(dissect(path, "mpeg-pes.stream == 0xe0", {"mpeg-pes.length"}).at(0).at(0), "0");
}

}  // namespace
}  // namespace castport::test
