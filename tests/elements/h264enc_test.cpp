// SPDX-License-Identifier: MIT
// castporth264enc, alone and behind castportconvert.
#include <gst/video/video.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "gst-plugins/frame/band_meta.h"
#include "gst-plugins/frame/repair_event.h"
#include "tests/elements/harness.h"
#include "tests/support/media.h"
#include "tests/support/scratch.h"

namespace castport::test {
namespace {

class H264Enc : public testing::Test {
protected:
    static constexpr int kWidth = 320;
    static constexpr int kHeight = 184;
    static constexpr size_t kI420Bytes = kWidth * kHeight * 3 / 2;
    static constexpr size_t kBgrxBytes = size_t{kWidth} * kHeight * 4;

    // Fine detail, of which a good IDR picture is expensive.
    static std::string grain(size_t bytes, unsigned seed) {
        std::minstd_rand random(seed + 1);
        std::string pixels(bytes, 0);
        std::ranges::generate(pixels, [&] { return static_cast<char>(100 + random() % 40); });
        return pixels;
    }

    void start(const std::string& description, const char* format = "I420",
               const std::string& out_caps = "") {
        harness_ =
            std::make_unique<Harness>(description, raw_caps(format, kWidth, kHeight), out_caps);
        stream_.clear();
        frames_ = 0;
    }
    std::vector<Output> encode(GstBuffer* buffer) {
        GST_BUFFER_PTS(buffer) = frames_++ * GST_SECOND / 60;
        std::vector<Output> slices = harness_->push(buffer);
        stream_ += join(slices);
        return slices;
    }
    std::vector<Output> encode(const std::string& pixels,
                               const std::optional<FrameInfo>& info = {}) {
        return encode(make_buffer(pixels, 0, info));
    }
    Output repeat(const std::string& i420) {
        return encode(i420, FrameInfo{.kind = FrameInfo::Kind::Repeat}).at(0);
    }
    // Repeats the picture until the encoder has had nothing to add for half a second.
    void settle(const std::string& i420) {
        for (int quiet = 0, frames = 0; quiet < 30; ++frames) {
            ASSERT_LT(frames, 2000);
            const Output output = repeat(i420);
            ASSERT_TRUE(output.delta);
            quiet = info_of(output).kind == FrameInfo::Kind::Repeat ? quiet + 1 : 0;
        }
    }
    std::string file() const { return scratch_.write("stream.h264", stream_); }
    static double luma_psnr(const Image& image, const std::string& i420) {
        return psnr(image.luma(),
                    {reinterpret_cast<const uint8_t*>(i420.data()), image.luma().size()});
    }

    // Calls `on_buffer` for each buffer that leaves the element.
    void watch(const char* factory, std::function<GstPadProbeReturn(GstBuffer*)> on_buffer) const {
        using Function = decltype(on_buffer);
        g_autoptr(GstPad) pad = gst_element_get_static_pad(harness_->element(factory), "src");
        gst_pad_add_probe(
            pad, GST_PAD_PROBE_TYPE_BUFFER,
            [](GstPad*, GstPadProbeInfo* info, gpointer function) {
                return (*static_cast<Function*>(function))(GST_PAD_PROBE_INFO_BUFFER(info));
            },
            new Function(std::move(on_buffer)),
            [](gpointer function) { delete static_cast<Function*>(function); });
    }
    void count_banded_buffers() {
        banded_ = 0;
        watch("castportconvert", [this](GstBuffer* buffer) {
            banded_ += band_conversion(buffer) ? 1 : 0;
            return GST_PAD_PROBE_OK;
        });
    }
    // A frame that writes "freed " to `events_` when it is released.
    GstBuffer* watched_frame(const std::string& bgrx) {
        GstBuffer* frame = make_buffer(bgrx);
        gst_mini_object_weak_ref(
            &frame->mini_object,
            [](gpointer events, GstMiniObject*) { *static_cast<std::string*>(events) += "freed "; },
            &events_);
        return frame;
    }

    Scratch scratch_;
    std::string events_;
    int banded_ = 0;
    std::unique_ptr<Harness> harness_;
    uint64_t frames_ = 0;
    std::string stream_;
};

TEST_F(H264Enc, EncodesI420WithoutOurMetaAsConstrainedBaseline) {
    start("castporth264enc bitrate=14000");
    for (unsigned seed = 0; seed < 3; ++seed)
        encode(grain(kI420Bytes, seed));
    EXPECT_EQ(decode_complaints(file()), "");
    Fields info = stream_info(file(), "v:0");
    EXPECT_EQ(info["profile"], "Constrained Baseline");
    EXPECT_EQ(info["level"], "31");
    EXPECT_EQ(info["color_space"], "bt709");
    EXPECT_EQ(info["nb_read_frames"], "3");
    EXPECT_GT(luma_psnr(decode_last_picture(file(), Pixels::I420), grain(kI420Bytes, 2)), 30);
}

TEST_F(H264Enc, TakesTheLevelThatTheNextElementAsksFor) {
    start("castporth264enc", "I420", "video/x-h264, level=(string){4.2, 3, 4}");
    encode(grain(kI420Bytes, 0));
    EXPECT_EQ(stream_info(file(), "v:0")["level"], "40");
}

TEST_F(H264Enc, EachSliceIsABufferAndTheLastHasTheMarker) {
    start("castporth264enc slices=3");
    for (const bool delta : {false, true}) {
        const std::vector<Output> slices = encode(grain(kI420Bytes, delta ? 1 : 0));
        ASSERT_EQ(slices.size(), 3U);
        for (const Output& slice : slices) {
            EXPECT_EQ(slice.marker, &slice == &slices.back());
            EXPECT_EQ(slice.delta, delta);
            EXPECT_GT(info_of(slice).processing_us, 0U);
        }
    }
}

TEST_F(H264Enc, TheBitRateCanChangeWhilePlaying) {
    start("castporth264enc");
    for (const guint kbps : {4000U, 1000U}) {
        g_object_set(harness_->element("castporth264enc"), "bitrate", kbps, nullptr);
        const size_t before = stream_.size();
        for (unsigned seed = 0; seed < 120; ++seed)
            encode(grain(kI420Bytes, seed));
        const size_t kbits_in_two_seconds = (stream_.size() - before) * 8 / 1000;
        EXPECT_LT(kbits_in_two_seconds, 2.2 * kbps);
        EXPECT_GT(kbits_in_two_seconds, kbps);
    }
}

TEST_F(H264Enc, AForceKeyUnitEventGivesAnIdrPictureEvenOfAStillScreen) {
    start("castporth264enc");
    const std::string screen = grain(kI420Bytes, 0);
    encode(screen);
    EXPECT_TRUE(repeat(screen).delta);
    gst_harness_push_upstream_event(
        harness_->get(), gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
    const Output output = repeat(screen);
    EXPECT_FALSE(output.delta);
    EXPECT_EQ(info_of(output).kind, FrameInfo::Kind::Reencode);
}

TEST_F(H264Enc, TheRepairEventHealsLostPicturesAndTheScreenStaysSharp) {
    start("castporth264enc bitrate=1000");
    const std::string screen = grain(kI420Bytes, 1);
    encode(grain(kI420Bytes, 0));
    const size_t lost_from = stream_.size();
    for (int i = 0; i < 8; ++i)
        encode(screen);
    const size_t lost_bytes = stream_.size() - lost_from;
    ASSERT_NO_FATAL_FAILURE(settle(screen));
    const auto settled = static_cast<int>(frames_);
    const size_t settled_bytes = stream_.size();

    ASSERT_TRUE(gst_harness_push_upstream_event(harness_->get(), new_repair_event()));
    ASSERT_NO_FATAL_FAILURE(settle(screen));
    const std::vector<Image> during = decode_video(file(), Pixels::I420, settled);
    ASSERT_GT(during.size(), 30U);
    for (const Image& image : during)
        ASSERT_GT(luma_psnr(image, screen), 40);

    stream_.erase(lost_from, lost_bytes);
    const std::string unrepaired =
        scratch_.write("unrepaired.h264", stream_.substr(0, settled_bytes - lost_bytes));
    EXPECT_LT(luma_psnr(decode_last_picture(unrepaired, Pixels::I420), screen), 35);
    EXPECT_GT(luma_psnr(decode_last_picture(file(), Pixels::I420), screen), 40);
}

TEST_F(H264Enc, AKeyFrameThatIsDueWaitsForALargeChangeAndTheScreenIsRepairedMeanwhile) {
    start("castporth264enc bitrate=1000 keyframe-interval=400");
    const std::string screen = grain(kI420Bytes, 0);
    encode(screen);
    ASSERT_NO_FATAL_FAILURE(settle(screen));
    ASSERT_LT(frames_, 400U);
    while (frames_ < 400)
        ASSERT_EQ(info_of(repeat(screen)).kind, FrameInfo::Kind::Repeat);
    int repairing = 0;
    for (int i = 0; i < 20; ++i) {
        const Output output = repeat(screen);
        EXPECT_TRUE(output.delta);
        repairing += info_of(output).kind == FrameInfo::Kind::Reencode ? 1 : 0;
    }
    EXPECT_GT(repairing, 0);
    EXPECT_TRUE(encode(screen, damaged({{0, 0, 16, 16}})).at(0).delta);
    // Only what lies on the screen counts.
    EXPECT_TRUE(encode(screen, damaged({{0, kHeight - 8, kWidth, 4 * kHeight}})).at(0).delta);
    const FrameInfo quarter = damaged({{0, 0, kWidth / 8, kHeight}, {160, 0, 200, kHeight}});
    EXPECT_FALSE(encode(screen, quarter).at(0).delta);
    EXPECT_TRUE(encode(screen, quarter).at(0).delta);
}

TEST_F(H264Enc, AKeyFrameWaitsForALargeChangeEvenIfEveryFrameIsWhollyDamaged) {
    start("castportconvert ! castporth264enc bitrate=200 slices=4 keyframe-interval=5", "BGRx");
    count_banded_buffers();
    std::string bgrx = grain(kBgrxBytes, 0);
    encode(bgrx);
    for (int letter = 0; letter < 8; ++letter) {
        bgrx.replace(4 * (kWidth + 8 * letter), 16, 16, '\xff');
        EXPECT_TRUE(encode(bgrx).at(0).delta) << letter;
    }
    EXPECT_EQ(banded_, 8);
    EXPECT_FALSE(encode(grain(kBgrxBytes, 1)).at(0).delta);
}

TEST_F(H264Enc, BandsGiveThePicturesOfAWholeConversion) {
    for (const char* rest : {"castporth264enc threads=1", "castporth264enc threads=3"}) {
        SCOPED_TRACE(rest);
        start(std::string("castportconvert ! ") + rest + " slices=4 bitrate=100000", "BGRx");
        count_banded_buffers();
        const Harness whole("castportconvert", raw_caps("BGRx", kWidth, kHeight));
        std::vector<std::string> expected;
        std::string bgrx = grain(kBgrxBytes, 0);
        for (const int row : {0, 0, 50, 182, 97}) {
            const size_t from = size_t{4} * kWidth * row;
            bgrx.replace(from, kBgrxBytes, grain(kBgrxBytes - from, expected.size()));
            encode(bgrx);
            expected.push_back(whole.push(make_buffer(bgrx)).at(0).bytes);
        }
        EXPECT_EQ(banded_, 4);
        const std::vector<Image> pictures = decode_video(file(), Pixels::I420);
        ASSERT_EQ(pictures.size(), expected.size());
        for (size_t i = 0; i < pictures.size(); ++i)
            EXPECT_GT(luma_psnr(pictures[i], expected[i]), 38) << i;
    }
}

TEST_F(H264Enc, BandsAreNotUsedForOneSliceOrThroughAFilterThatReadsThePicture) {
    for (const char* rest :
         {"castporth264enc",
          "video/x-raw, width=320, height=184 ! videoscale ! video/x-raw, width=160, height=92 ! "
          "castporth264enc slices=4"}) {
        start(std::string("castportconvert ! ") + rest, "BGRx");
        count_banded_buffers();
        encode(grain(kBgrxBytes, 0));
        EXPECT_FALSE(encode(grain(kBgrxBytes, 1)).empty());
        EXPECT_EQ(banded_, 0) << rest;
    }
}

TEST_F(H264Enc, BandsAreNotUsedForSmallDamageOrForAFrameThatIsTheSame) {
    start("castportconvert ! castporth264enc slices=4", "BGRx");
    count_banded_buffers();
    encode(grain(kBgrxBytes, 0));
    EXPECT_EQ(info_of(encode(grain(kBgrxBytes, 0)).at(0)).damage_count, 0U);
    EXPECT_EQ(info_of(encode(grain(kBgrxBytes, 1), damaged({{0, 0, 32, 32}})).at(0)).damage_count,
              1U);
    EXPECT_EQ(banded_, 0);
}

TEST_F(H264Enc, CHUNK12_SlicesLeaveBeforeTheLastRowsAreReadAndTheFrameIsThenReleased) {
    start("castportconvert ! castporth264enc slices=3 threads=1", "BGRx");
    encode(grain(kBgrxBytes, 0));
    watch("castporth264enc", [this](GstBuffer*) {
        events_ += "slice ";
        return GST_PAD_PROBE_OK;
    });
    encode(watched_frame(grain(kBgrxBytes, 1)));
    EXPECT_EQ(events_, "slice slice freed slice ");
}

TEST_F(H264Enc, ABufferThatIsDroppedUnencodedIsStillConvertedAndReleasesItsFrame) {
    start("castportconvert ! castporth264enc slices=3", "BGRx");
    encode(grain(kBgrxBytes, 0));
    count_banded_buffers();
    std::string picture(kI420Bytes, 0);
    watch("castportconvert", [&](GstBuffer* buffer) {
        gst_buffer_extract(buffer, 0, picture.data(), picture.size());
        return GST_PAD_PROBE_DROP;
    });
    const std::string bgrx = grain(kBgrxBytes, 1);
    encode(watched_frame(bgrx));
    EXPECT_EQ(banded_, 1);
    EXPECT_EQ(events_, "freed ");

    encode("", FrameInfo{.kind = FrameInfo::Kind::Repeat});
    const Harness whole("castportconvert", raw_caps("BGRx", kWidth, kHeight));
    EXPECT_TRUE(picture == whole.push(make_buffer(bgrx)).at(0).bytes);
}

TEST_F(H264Enc, ABufferThatIsHeldIsCompletedBeforeTheNextFrameAndKeepsItsChanges) {
    start("castportconvert ! castporth264enc slices=3", "BGRx");
    encode(grain(kBgrxBytes, 0));
    g_autoptr(GstBuffer) held = nullptr;
    watch("castportconvert", [&](GstBuffer* buffer) {
        if (held == nullptr)
            held = gst_buffer_ref(buffer);
        return GST_PAD_PROBE_DROP;
    });
    const std::string bgrx = grain(kBgrxBytes, 1);
    encode(watched_frame(bgrx));
    EXPECT_EQ(events_, "");
    encode(grain(kBgrxBytes, 2));
    EXPECT_EQ(events_, "freed ");

    const Harness whole("castportconvert", raw_caps("BGRx", kWidth, kHeight));
    EXPECT_EQ(
        gst_buffer_memcmp(held, 0, whole.push(make_buffer(bgrx)).at(0).bytes.data(), kI420Bytes),
        0);
    EXPECT_EQ(band_conversion(held)->convert(64, 80), (std::vector<Rect>{{0, 64, kWidth, 80}}));
}

}  // namespace
}  // namespace castport::test
