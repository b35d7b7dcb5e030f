// SPDX-License-Identifier: MIT
#include <drm_mode.h>
#include <gst/video/video.h>
#include <gtest/gtest.h>

#include <cstring>
#include <random>

#include "tests/elements/harness.h"
#include "tests/support/media.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

namespace castport::test {
namespace {

struct Screen {
    int width;
    int height;
    std::string bgrx = std::string(size_t{4} * width * height, 0);

    template <typename Colour>
    Screen& draw(Rect area, Colour colour) {
        for (int y = area.y1; y < area.y2; ++y) {
            for (int x = area.x1; x < area.x2; ++x) {
                const uint32_t pixel = colour();
                std::memcpy(&bgrx[4 * (y * width + x)], &pixel, 4);
            }
        }
        return *this;
    }
    Screen& fill(Rect area, uint32_t rgb) {
        return draw(area, [=] { return rgb; });
    }
    Screen& fill_with_noise(Rect area, unsigned seed = 1) { return draw(area, std::mt19937(seed)); }
    Rect all() const { return {0, 0, width, height}; }
    std::string caps() const { return raw_caps("BGRx", width, height); }
};

Harness converter(const Screen& screen, int width, int height) {
    return {"castportconvert", screen.caps(), raw_caps("I420", width, height)};
}

Output convert(const Screen& screen, int width, int height, uint32_t rotation = DRM_MODE_ROTATE_0,
               Scaling scaling = Scaling::None) {
    FrameInfo info = damaged({screen.all()});
    info.rotation = rotation;
    info.scaling = scaling;
    return converter(screen, width, height).push(make_buffer(screen.bgrx, 0, info)).at(0);
}

std::string black(int width, int height) {
    return std::string(width * height, 16) + std::string(width * height / 2, '\x80');
}

// The screen after these ffmpeg filters, converted to BT.709.
std::string convert_with_ffmpeg(const Screen& screen, const std::string& filters) {
    const Scratch scratch;
    const Finished made = run(
        {"ffmpeg", "-nostdin", "-v", "error", "-f", "rawvideo", "-pix_fmt", "bgr0", "-s",
         std::to_string(screen.width) + "x" + std::to_string(screen.height), "-i",
         scratch.write("in", screen.bgrx), "-vf",
         filters +
             ",scale=out_color_matrix=bt709:out_range=tv:flags=area+accurate_rnd+full_chroma_inp",
         "-pix_fmt", "yuv420p", "-f", "rawvideo", "-"});
    EXPECT_EQ(made.err, "");
    return made.out;
}

double psnr_of(const std::string& a, const std::string& b) {
    return psnr({reinterpret_cast<const uint8_t*>(a.data()), a.size()},
                {reinterpret_cast<const uint8_t*>(b.data()), b.size()});
}

TEST(Convert, AgreesWithFfmpegOnBt709) {
    // The width is not a multiple of 16, so the scalar code converts some pixels too.
    Screen screen{88, 32};
    screen.fill_with_noise(screen.all());
    EXPECT_GT(psnr_of(convert(screen, 88, 32).bytes, convert_with_ffmpeg(screen, "null")), 55);
}

TEST(Convert, ConvertsOnlyTheDamage) {
    Screen screen{64, 48};
    const Harness harness = converter(screen, 64, 48);
    harness.push(make_buffer(screen.bgrx));
    Screen expected = screen.fill({5, 7, 30, 11}, 0xff8000).fill({60, 0, 64, 2}, 0x0080ff);
    screen.fill({40, 30, 50, 40}, 0xffffff);

    FrameInfo info = damaged({{5, 7, 30, 11}, {60, -9, 900, 2}, {70, 70, 80, 80}});
    info.number = 7;
    const Output output = harness.push(make_buffer(screen.bgrx, 5, info)).at(0);
    EXPECT_EQ(output.bytes, convert(expected, 64, 48).bytes);
    EXPECT_EQ(output.pts, 5U);
    info = info_of(output);
    EXPECT_EQ(info.number, 7U);
    ASSERT_EQ(info.damage_count, 2U);
    EXPECT_EQ(info.damage[0], (Rect{4, 6, 30, 12}));
    EXPECT_EQ(info.damage[1], (Rect{60, 0, 64, 2}));
}

TEST(Convert, ReadsAllOfTheFirstFrameAfterBuffersWereLost) {
    Screen screen{64, 48};
    const Harness harness = converter(screen, 64, 48);
    harness.push(make_buffer(screen.bgrx));
    screen.fill({40, 30, 50, 40}, 0xffffff);
    GstBuffer* repeat = make_buffer("", 1, FrameInfo{.kind = FrameInfo::Kind::Repeat});
    GST_BUFFER_FLAG_SET(repeat, GST_BUFFER_FLAG_DISCONT);
    harness.push(repeat);
    EXPECT_EQ(harness.push(make_buffer(screen.bgrx, 2, damaged({{0, 0, 2, 2}}))).at(0).bytes,
              convert(screen, 64, 48).bytes);
}

TEST(Convert, FindsWhatChangedWhenTheWholeFrameIsReportedAsDamaged) {
    Screen screen{200, 120};
    const Harness harness("castportconvert", raw_caps("BGRx", 200, 120));
    const auto push = [&] { return info_of(harness.push(make_buffer(screen.bgrx)).at(0)); };
    push();
    EXPECT_EQ(push().damage_count, 0U);

    screen.fill_with_noise({20, 10, 40, 14});
    screen.fill_with_noise({197, 100, 200, 102});
    const FrameInfo info = push();
    ASSERT_EQ(info.damage_count, 2U);
    EXPECT_EQ(info.damage[0], (Rect{16, 10, 48, 14}));
    EXPECT_EQ(info.damage[1], (Rect{192, 100, 200, 102}));
}

TEST(Convert, RepeatsItsPictureAndBlanksToBlack) {
    Screen screen{64, 48};
    screen.fill_with_noise(screen.all());
    const Harness harness = converter(screen, 64, 48);
    const auto push = [&](const std::string& bytes, const FrameInfo& info) {
        return harness.push(make_buffer(bytes, 0, info)).at(0);
    };
    const FrameInfo repeat{.kind = FrameInfo::Kind::Repeat};
    EXPECT_EQ(push("", repeat).bytes, black(64, 48));
    const Output first = push(screen.bgrx, damaged({{0, 0, 2, 2}}));
    const Output again = push("", repeat);
    EXPECT_EQ(again.bytes, convert(screen, 64, 48).bytes);
    EXPECT_EQ(info_of(again).damage_count, 0U);
    EXPECT_EQ(info_of(again).kind, FrameInfo::Kind::Repeat);

    const Output blank = push("", {.blank = true});
    EXPECT_EQ(blank.bytes, black(64, 48));
    EXPECT_EQ(info_of(blank).damage[0], screen.all());
    EXPECT_EQ(info_of(push("", {.kind = FrameInfo::Kind::Repeat, .blank = true})).damage_count, 0U);
    EXPECT_EQ(push(screen.bgrx, damaged({{0, 0, 2, 2}})).bytes, first.bytes);
}

TEST(Convert, CopiesItsPictureOnlyWhileDownstreamHoldsIt) {
    Screen screen{64, 48};
    const Harness harness = converter(screen, 64, 48);
    g_autoptr(GstBuffer) held = gst_harness_push_and_pull(harness.get(), make_buffer(screen.bgrx));
    screen.fill_with_noise(screen.all());
    GstBuffer* second = gst_harness_push_and_pull(harness.get(), make_buffer(screen.bgrx));
    EXPECT_EQ(gst_buffer_memcmp(held, 0, black(64, 48).data(), 64 * 48), 0);

    // A mark on the GstMemory distinguishes that memory from a copy at the same address.
    const GQuark mark = g_quark_from_static_string("mark");
    gst_mini_object_set_qdata(&gst_buffer_peek_memory(second, 0)->mini_object, mark, &screen,
                              nullptr);
    gst_buffer_unref(second);
    g_autoptr(GstBuffer) third = gst_harness_push_and_pull(harness.get(), make_buffer(screen.bgrx));
    EXPECT_EQ(gst_mini_object_get_qdata(&gst_buffer_peek_memory(third, 0)->mini_object, mark),
              &screen);
}

TEST(Convert, CHUNK12_ReleasesTheFrameBeforeItPushes) {
    const Screen screen{64, 48};
    const Harness harness = converter(screen, 64, 48);
    std::string order;
    GstBuffer* frame = make_buffer(screen.bgrx);
    gst_mini_object_weak_ref(
        &frame->mini_object,
        [](gpointer log, GstMiniObject*) { *static_cast<std::string*>(log) += "freed "; }, &order);
    gst_pad_add_probe(
        harness.get()->sinkpad, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad*, GstPadProbeInfo*, gpointer log) {
            *static_cast<std::string*>(log) += "pushed";
            return GST_PAD_PROBE_OK;
        },
        &order, nullptr);
    harness.push(frame);
    EXPECT_EQ(order, "freed pushed");
}

TEST(Convert, HonoursStrideAndOffset) {
    const Rect window{3, 2, 67, 50};
    Screen large{80, 50};
    Screen screen{64, 48};
    GstBuffer* frame = make_buffer(large.fill_with_noise(window).bgrx);
    std::array<gsize, GST_VIDEO_MAX_PLANES> offset{4 * (2 * 80 + 3)};
    std::array<gint, GST_VIDEO_MAX_PLANES> stride{4 * 80};
    gst_buffer_add_video_meta_full(frame, GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_BGRx, 64, 48,
                                   1, offset.data(), stride.data());
    EXPECT_EQ(converter(screen, 64, 48).push(frame).at(0).bytes,
              convert(screen.fill_with_noise(screen.all()), 64, 48).bytes);
}

TEST(Convert, RefusesABufferThatIsTooSmall) {
    EXPECT_EQ(converter({64, 48}, 64, 48).error_from(make_buffer("short")),
              "A buffer of 5 bytes with offset 0 and stride 256 cannot hold 64x48 pixels.");
}

TEST(Convert, MODE4_ReflectsThenRotatesCounterClockwise) {
    Screen screen{80, 48};
    screen.fill_with_noise(screen.all());
    const std::vector<std::pair<uint32_t, std::string>> cases{
        {DRM_MODE_ROTATE_90, "transpose=cclock"},
        {DRM_MODE_ROTATE_180, "hflip,vflip"},
        {DRM_MODE_ROTATE_270, "transpose=clock"},
        {DRM_MODE_ROTATE_0 | DRM_MODE_REFLECT_Y, "vflip"},
        {DRM_MODE_ROTATE_90 | DRM_MODE_REFLECT_X, "hflip,transpose=cclock"},
        {DRM_MODE_ROTATE_270 | DRM_MODE_REFLECT_MASK, "hflip,vflip,transpose=clock"},
    };
    for (const auto& [rotation, filters] : cases) {
        const bool transposed = filters.find("transpose") != std::string::npos;
        const Output output = convert(screen, transposed ? 48 : 80, transposed ? 80 : 48, rotation);
        EXPECT_GT(psnr_of(output.bytes, convert_with_ffmpeg(screen, filters)), 55) << filters;
    }
}

TEST(Convert, MODE4_ScalesAsTheModeSaysWithBlackBorders) {
    Screen screen{200, 200};
    screen.fill(screen.all(), 0x4080c0).fill({20, 40, 100, 120}, 0xc0c040);
    const auto check = [&](int width, int height, Scaling scaling, const std::string& filters) {
        const Output output = convert(screen, width, height, DRM_MODE_ROTATE_0, scaling);
        EXPECT_GT(psnr_of(output.bytes, convert_with_ffmpeg(screen, filters + ",format=bgr0")), 42)
            << filters;
    };
    check(400, 240, Scaling::Full, "scale=400:240");
    check(400, 240, Scaling::Aspect, "scale=240:240,format=bgr0,pad=400:240:80:0");
    check(400, 240, Scaling::None, "scale=240:240,format=bgr0,pad=400:240:80:0");
    check(160, 320, Scaling::Aspect, "scale=160:160,format=bgr0,pad=160:320:0:80");
    check(400, 240, Scaling::Center, "pad=400:240:100:20");
    check(400, 120, Scaling::Center, "crop=200:120,pad=400:120:100:0");
}

TEST(Convert, MODE4_DamageFollowsRotationAndScaling) {
    std::mt19937 random(1);
    const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
    for (int round = 0; round < 200; ++round) {
        Screen screen{2 + below(150), 2 + below(150)};
        const int x = below(screen.width);
        const int y = below(screen.height);
        FrameInfo info =
            damaged({{x, y, x + 1 + below(screen.width - x), y + 1 + below(screen.height - y)}});
        info.rotation = (1U << below(4)) | (below(4) << 4);
        info.scaling = static_cast<Scaling>(below(4));

        const Harness harness = converter(screen, 96, 64);
        harness.push(make_buffer(screen.bgrx, 0, info));
        screen.fill_with_noise(info.damage[0]);
        ASSERT_TRUE(harness.push(make_buffer(screen.bgrx, 0, info)).at(0).bytes ==
                    convert(screen, 96, 64, info.rotation, info.scaling).bytes)
            << "round " << round;
    }
}

TEST(Convert, MODE4_TheInputSizeChangesUnderAFixedOutput) {
    Screen screen{64, 48};
    const Harness harness = converter(screen, 64, 48);
    const Output before =
        harness.push(make_buffer(screen.fill_with_noise(screen.all()).bgrx)).at(0);
    Screen narrow{20, 48};
    harness.set_caps(narrow.caps());
    EXPECT_EQ(
        harness.push(make_buffer("", 0, FrameInfo{.kind = FrameInfo::Kind::Repeat})).at(0).bytes,
        before.bytes);
    const Output after = harness.push(make_buffer(narrow.bgrx)).at(0);
    EXPECT_EQ(after.bytes, black(64, 48));
    EXPECT_EQ(info_of(after).damage[0], screen.all());
}

}  // namespace
}  // namespace castport::test
