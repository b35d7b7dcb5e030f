// SPDX-License-Identifier: MIT
// The VA-API path through the real module, libva and GStreamer, with softva in the GPU's place.
#include <gst/gstversion.h>

#include <algorithm>
#include <cstdlib>
#include <set>
#include <sstream>

#include "tests/guest/fixture.h"
#include "tests/guest/gpu_client.h"
#include "tests/support/trace.h"
#include "tests/va/video_client.h"

namespace castport::test {
namespace {

// The fields of a video format from `latency` onwards, as a Sony Bravia and a Samsung TV send them.
constexpr const char* kFourSlices = "00 0040 0003 13 0500 02D0";
constexpr const char* kNoSlices = "00 0000 00c8 01 none none";

bool contains(const std::string& text, std::string_view part) {
    return text.find(part) != std::string::npos;
}

// Facts about a stream, collected in a single ffmpeg run because each run takes seconds in the
// guest.
struct StreamSummary {
    explicit StreamSummary(const std::string& path,
                           const Arguments& decoded_to = {"-f", "null", "-"}) {
        Arguments command{"ffmpeg", "-v",   "level+info", "-nostats",      "-i", path,   "-an",
                          "-c",     "copy", "-bsf:v",     "trace_headers", "-f", "null", "-",
                          "-an"};
        command.insert(command.end(), decoded_to.begin(), decoded_to.end());
        const Finished done = run(command);
        EXPECT_EQ(done.status, 0) << done.err;
        std::istringstream lines(done.err);
        for (std::string line; std::getline(lines, line);) {
            EXPECT_FALSE(contains(line, "[error]") || contains(line, "corrupt")) << line;
            if (contains(line, " first_mb_in_slice "))
                slice_starts.insert(std::stoi(line.substr(line.rfind('=') + 1)));
            if (contains(line, " nal_unit_type ") && line.ends_with("= 5"))
                ++idr_slices;
            if (contains(line, " nal_unit_type ") && line.ends_with("= 9"))
                ++delimiters;
            if (contains(line, " first_mb_in_slice ") && line.ends_with("= 0"))
                ++pictures;
        }
    }

    std::set<int> slice_starts;
    int idr_slices = 0;
    int delimiters = 0;
    int pictures = 0;
};

class Va : public GuestTest {
protected:
    // vgem is needed only because libva requires a render node.
    static void SetUpTestSuite() {
        ASSERT_EQ(run({"modprobe", "vgem"}).status, 0);
        put_env("LIBVA_DRIVERS_PATH", SOFTVA_FOLDER);
        put_env("LIBVA_DRIVER_NAME", "softva");
    }
    static void put_env(const char* name, const std::string& value) {
        setenv(name, value.c_str(), 1);  // NOLINT(concurrency-mt-unsafe): there is one thread
    }

    Va() {
        put_env("SOFTVA_OPTIONS", scratch_.path(""));
        // From 1.24, GStreamer takes only the drivers that it knows.
        put_env("GST_VA_ALL_DRIVERS", "1");
    }

    // driver/entry.cpp lists softva's options.
    void set_option(std::string_view name, std::string_view number = "") {
        scratch_.write(name, number);
    }
    void clear_option(std::string_view name) { unlink(scratch_.path(name).c_str()); }

    // By default the sink has 640x360@30 in the Constrained Baseline profile.
    void start(const std::string& slices, const std::string& profile_to_masks = "01 08 0 0 40",
               const std::string& more_lines = "") {
        connect({"--verbose", "--trace", scratch_.path("trace.csv")},
                {"--m3", scratch_.write(
                             "m3", "wfd_video_formats: 00 00 " + profile_to_masks + " " + slices +
                                       "\nwfd_audio_codecs: LPCM 00000002 00\n" + more_lines)});
    }

    kms_buffer& pattern(int first_bar = 0) {
        kms_buffer& buffer = card_.dumb_buffer();
        draw_pattern(buffer, first_bar);
        return buffer;
    }

    // Also checks each colour bar, because a slightly wrong colour matrix would hardly affect the
    // PSNR.
    void expect_on_wire(const Image& expected) {
        const Image seen = await_on_wire(expected);
        for (int x = seen.width / 16; x < seen.width; x += seen.width / 8) {
            for (int channel = 0; channel < 3; ++channel)
                EXPECT_NEAR(seen.rgb(x, 40)[channel], expected.rgb(x, 40)[channel], 4) << x;
        }
    }

    // Shows a white 64x64 cursor. Returns 0 or a negative errno.
    int show_cursor() {
        constexpr int kSide = 64;
        kms_buffer buffer{};
        EXPECT_EQ(kms_create_dumb(card_.get(), kSide, kSide, &buffer), 0);
        std::fill_n(buffer.pixels, buffer.size, 0xff);
        const int result =
            drmModeSetCursor(card_.get()->fd, card_.get()->crtc, buffer.handle, kSide, kSide);
        kms_destroy_buffer(card_.get(), &buffer);
        return result;
    }

    void finish() {
        disconnect();
        EXPECT_FALSE(logged("softva: refused")) << cast().output();
        EXPECT_FALSE(logged("CRITICAL")) << cast().output();
        const Finished checked = run({"castport", "trace", "check", scratch_.path("trace.csv")});
        EXPECT_EQ(checked.status, 0) << checked.out << checked.err;
    }

    bool logged(std::string_view text) { return contains(cast().output(), text); }

    int times_logged(std::string_view text) {
        const std::string output = cast().output();
        int count = 0;
        for (size_t at = 0; (at = output.find(text, at)) != std::string::npos; at += text.size())
            ++count;
        return count;
    }

    // The output of `castport doctor` without GST_VA_ALL_DRIVERS.
    static std::string doctor_on_any_driver() {
        return run({"env", "-u", "GST_VA_ALL_DRIVERS", "castport", "doctor", "encoder"}).out;
    }

    std::set<int> slice_starts() { return StreamSummary(sink().recording()).slice_starts; }

    Card card_;
};

TEST_F(Va, FfmpegEncodesThroughTheTestDriverWithoutLoss) {
    const std::string coded = scratch_.path("coded.h264");
    const Finished encoded = run({"ffmpeg",
                                  "-v",
                                  "error",
                                  "-vaapi_device",
                                  "/dev/dri/renderD128",
                                  "-f",
                                  "lavfi",
                                  "-i",
                                  "testsrc2=s=176x136:d=0.4",
                                  scratch_.path("before.yuv"),
                                  "-vf",
                                  "format=nv12,hwupload",
                                  "-c:v",
                                  "h264_vaapi",
                                  "-profile:v",
                                  "constrained_baseline",
                                  "-slices",
                                  "3",
                                  "-g",
                                  "6",
                                  "-b:v",
                                  "1M",
                                  coded});
    ASSERT_EQ(encoded.status, 0) << encoded.err;
    EXPECT_FALSE(contains(encoded.err, "refused")) << encoded.err;
    const StreamSummary summary(coded, {scratch_.path("after.yuv")});
    EXPECT_EQ(summary.slice_starts, (std::set{0, 33, 66}));
    EXPECT_EQ(summary.idr_slices, 2 * 3);
    EXPECT_EQ(scratch_.read("after.yuv").size(), 10U * 176 * 136 * 3 / 2);
    EXPECT_TRUE(scratch_.read("after.yuv") == scratch_.read("before.yuv"));
}

TEST_F(Va, CHUNK4_AnImportedFrameGoesOutInFourSlicesAndAgainAsARealIdr) {
    start(kFourSlices);
    const kms_buffer& buffer = pattern();
    card_.show(buffer);
    expect_on_wire(image_of(buffer));
    sink().send("idr");
    await(sink(), "idr");
    sink().await_pictures(3);
    finish();

    EXPECT_TRUE(logged("encoder: va\n")) << cast().output();
    EXPECT_TRUE(logged("softva: imported"));
    const StreamSummary summary(sink().recording());
    EXPECT_EQ(summary.slice_starts, (std::set{0, 230, 460, 690}));
    EXPECT_GE(summary.idr_slices, 2 * 4);
    EXPECT_EQ(summary.delimiters, summary.pictures);

    const Trace trace(scratch_.read("trace.csv"));
    const auto idrs = trace.of("DRIVER_DEFINED_1");
    ASSERT_GE(idrs.size(), 2U);
    const auto steps = trace.steps(idrs.back().frame);
    for (const char* step : {"COLOR_CONVERT_COMPLETE:0", "ENCODE_COMPLETE:3", "CHUNK_SENT:0"})
        EXPECT_NE(std::ranges::find(steps, step), steps.end()) << step;
}

TEST_F(Va, EachOfACompositorsBuffersIsImportedOnceInAHundredFrames) {
    set_option("announce");
    start(kNoSlices);
    GpuClient client(card_, 3);
    for (int frame = 0; frame < 100; ++frame) {
        client.show_next();
        await(cast(), "softva: converted a dma-buf");
    }
    expect_on_wire(image_of(client.shown()));
    finish();
    EXPECT_GE(times_logged("softva: converted a dma-buf"), 100);
    EXPECT_EQ(times_logged("softva: imported"), 3);
    // These mappings are softva's, which stands in for the GPU. The CPU has read nothing.
    EXPECT_EQ(client.reader_mappings(), 3);
    EXPECT_EQ(client.cpu_reads(), 0);
}

TEST_F(Va, EachDumbBufferIsImportedOnceToo) {
    set_option("announce");
    start(kNoSlices);
    const std::array buffers{&pattern(), &pattern(3)};
    card_.show(*buffers[0]);
    for (int frame = 1; frame < 10; ++frame) {
        await(cast(), "softva: converted a dma-buf");
        card_.commit({.buffer = buffers.at(frame % 2)});
    }
    expect_on_wire(image_of(*buffers[1]));
    finish();
    EXPECT_EQ(times_logged("softva: imported"), 2);
}

TEST_F(Va, FullScreenNv12OverTheDesktopIsImportedOnceForEachBufferAndNeverRead) {
    const VideoClient::Clip clip(
        {.width = kWidth, .height = kHeight, .on_overlay = true, .buffers = 6}, kWidth, kHeight);
    set_option("announce");
    start(kNoSlices);
    card_.show(pattern());
    await(cast(), "softva: converted a dma-buf");
    VideoClient video(card_, clip);
    for (int frame = 0; frame < 12; ++frame) {
        video.show_next();
        await(cast(), "softva: converted a dma-buf");
    }
    expect_on_wire(clip.screen);
    finish();
    EXPECT_EQ(times_logged("softva: imported"), 1 + 6);
    EXPECT_EQ(video.cpu_reads(), 0);
}

constexpr VideoClient::Film kOldFilm{.format = DRM_FORMAT_YUV420,
                                     .width = 320,
                                     .height = 240,
                                     .bar_width = 80,
                                     .bt601_full_range = true};

TEST_F(Va, TheGpuScalesAFilmAddsItsBarsAndChangesItsMatrixAndThenShowsTheDesktopAgain) {
    const VideoClient::Clip clip(kOldFilm, kWidth, kHeight);
    start(kNoSlices);
    const kms_buffer& desktop = pattern();
    card_.show(desktop);
    VideoClient video(card_, clip);
    video.show_next();
    expect_on_wire(clip.screen);
    card_.commit({.buffer = &desktop});
    expect_on_wire(image_of(desktop));
    finish();
    EXPECT_EQ(times_logged("softva: imported"), 2);
    EXPECT_EQ(video.cpu_reads(), 0);
}

TEST_F(Va, TheProcessorTakesAFilmWhoseMatrixOrBarsTheGpuGetsWrongAndOneThatNeedsBlending) {
    std::array films{kOldFilm, kOldFilm, kOldFilm};
    films[0].bar_width = 0;
    films[1].bt601_full_range = false;
    films[2].on_overlay = true;
    std::vector<VideoClient::Clip> clips;
    clips.reserve(films.size());
    for (const VideoClient::Film& film : films)
        clips.emplace_back(film, kWidth, kHeight);
    set_option("same-matrix");
    set_option("no-bars");
    start(kNoSlices);
    const kms_buffer& desktop = card_.dumb_buffer();
    for (const VideoClient::Clip& clip : clips) {
        card_.show(desktop);
        VideoClient video(card_, clip);
        video.show_next();
        await_on_wire(clip.screen);
        EXPECT_GT(video.cpu_reads(), 0);
        card_.commit({.buffer = &desktop});
    }
    finish();
    EXPECT_EQ(times_logged("softva: imported"), 1);
}

TEST_F(Va, TheCursorPlaneIsRefusedIfTheSinkCannotDrawEveryCursor) {
    for (const char* offer : {"", "microsoft_cursor: none 0040 0040 4abf\n"}) {
        start(kNoSlices, "01 08 0 0 40", offer);
        card_.show(pattern());
        EXPECT_EQ(show_cursor(), -EINVAL) << offer;
        finish();
    }
}

TEST_F(Va, ASinksHardwareCursorMovesWithNothingConverted) {
    set_option("announce");
    start(kNoSlices, "01 08 0 0 40", "microsoft_cursor: none 0100 0100 4abf\n");
    GpuClient client(card_, 2);
    client.show_next();
    await(cast(), "softva: converted a dma-buf");
    ASSERT_EQ(show_cursor(), 0);
    await(sink(), "cursor: 64x64 at 0,0");
    for (int step = 1; step <= 20; ++step)
        ASSERT_EQ(drmModeMoveCursor(card_.get()->fd, card_.get()->crtc, 10 * step, -step), 0);
    await(sink(), "cursor: 64x64 at 200,-20");
    client.show_next();
    expect_on_wire(image_of(client.shown()));
    finish();
    EXPECT_EQ(times_logged("softva: converted a dma-buf"), 2);
    EXPECT_EQ(client.cpu_reads(), 0);
    // The kernel owns a legacy cursor's framebuffer, so the cursor would outlive this test.
    EXPECT_EQ(drmModeSetCursor(card_.get()->fd, card_.get()->crtc, 0, 0, 0), 0);
}

TEST_F(Va, ABufferThatTheDriverDeclinesIsOfferedOnceAndReadByTheProcessor) {
    set_option("no-import");
    start(kNoSlices);
    GpuClient client(card_, 2);
    for (int frame = 0; frame < 6; ++frame)
        client.show_next_and_await_cpu_read();
    expect_on_wire(image_of(client.shown()));
    finish();
    EXPECT_EQ(times_logged("softva: declined"), 2);
    EXPECT_EQ(client.reader_mappings(), 2);
}

TEST_F(Va, CHUNK12_MODE4_AFlipWaitsForTheGpuAndARotatedPictureIsUploadedInOneSlice) {
    const std::string limit = "/sys/module/castport/parameters/release_timeout_ms";
    ASSERT_TRUE(write_all(create_file(limit).value().get(), "8000"));
    start(kNoSlices);
    const kms_buffer& first = pattern();
    const kms_buffer& second = pattern(3);
    set_option("stall");
    card_.show(first);
    await(cast(), "softva: stalled");
    card_.commit({.buffer = &second, .rotation = DRM_MODE_ROTATE_180, .flags = KMS_FLIP_EVENT});
    EXPECT_EQ(kms_wait_event(card_.get(), 300, nullptr), -ETIMEDOUT);
    clear_option("stall");
    EXPECT_EQ(kms_wait_event(card_.get(), kPatience.count(), nullptr), 0);

    Image rotated = image_of(second);
    std::ranges::reverse(rotated.data);
    for (size_t i = 0; i < rotated.data.size(); i += 3)
        std::swap(rotated.data[i], rotated.data[i + 2]);
    expect_on_wire(rotated);
    finish();
    EXPECT_TRUE(logged("encoder: va\n")) << cast().output();
    EXPECT_EQ(slice_starts(), std::set{0});
}

TEST_F(Va, SESSION12_WhenTheGpuFailsThePictureGoesOnInSoftware) {
    start(kFourSlices);
    card_.show(pattern());
    await(cast(), "softva: imported");
    set_option("fail-processing");
    const kms_buffer& second = pattern(2);
    card_.commit({.buffer = &second});
    expect_on_wire(image_of(second));

    set_option("fail");
    const std::string status_line = await(cast(), "(va: it failed twice in a row");
    EXPECT_TRUE(contains(status_line, "screen (")) << status_line;
    const kms_buffer& third = pattern(5);
    card_.commit({.buffer = &third});
    await_on_wire(image_of(third));
    finish();
}

// The sink has 1280x720@30 and 640x480@60, whose 30 rows do not make 4 equal slices.
TEST_F(Va, MODE1_ALimitedGpuGetsFewerModesFewerSlicesAndUploadedPictures) {
    set_option("max-width", "1024");
    for (const char* limit : {"whole-rows", "low-power", "high-profile", "no-import"})
        set_option(limit);
    start(kFourSlices, "03 08 21 0 0");
    EXPECT_EQ(card_.modes(), std::vector<std::string>{"640x480@60"});
    const kms_buffer& buffer = pattern();
    card_.show(buffer);
    expect_on_wire(image_of(buffer));
    finish();
    EXPECT_TRUE(logged("encoder: va\n")) << cast().output();
    EXPECT_TRUE(logged(" CHP ")) << cast().output();
    EXPECT_FALSE(logged("softva: imported"));
    EXPECT_EQ(slice_starts(), (std::set{0, 400, 800}));
}

TEST_F(Va, AGpuWithoutRateControlIsSkippedAndTheReasonIsGiven) {
    set_option("constant-qp");
    const std::string found = run({"castport", "doctor", "encoder"}).out;
    EXPECT_TRUE(contains(found, "screen (va: /dev/dri/renderD128 cannot keep to a bit rate"))
        << found;
}

TEST_F(Va, I965EncodesOrTheDoctorSaysThatGStreamerBlocksIt) {
    set_option("i965");
    const std::string found = doctor_on_any_driver();
    EXPECT_TRUE(contains(found, GST_CHECK_VERSION(1, 24, 6)
                                    ? "has the i965 driver, which GStreamer bars from encoding"
                                    : "encoded with va"))
        << found;
    const std::string remedied = run({"castport", "doctor", "encoder"}).out;
    EXPECT_TRUE(contains(remedied, "encoded with va")) << remedied;
}

TEST_F(Va, AnUnknownDriverEncodesOrTheDoctorNamesIt) {
    const std::string found = doctor_on_any_driver();
    EXPECT_TRUE(contains(found, GST_CHECK_VERSION(1, 24, 0) ? "(softva); set GST_VA_ALL_DRIVERS=1"
                                                            : "encoded with va"))
        << found;
}

TEST_F(Va, AGpuWithTheWrongMatrixOnlyEncodesAndMesaGetsItsBalancedPreset) {
    set_option("max-width", "640");
    set_option("bt601");
    set_option("mesa");
    const Finished done = run({"castport", "doctor", "--encode"});
    EXPECT_EQ(done.status, 0) << done.out << done.err;
    EXPECT_TRUE(contains(done.out, "va: 640x360@30 in 4 slices, converted by the processor"))
        << done.out;
    EXPECT_TRUE(contains(done.err, "quality level 2")) << done.err;
}

TEST_F(Va, AnIntelGpuThatBypassesTheCacheIsNotGivenAnotherDriversBuffers) {
    set_option("max-width", "640");
    const auto doctor = [](const char* has_llc) {
        return run({"castport", "doctor", "--encode"},
                   {{"LD_PRELOAD", SOFTVA_FOLDER "/fake_i915.so"}, {"FAKE_I915_HAS_LLC", has_llc}});
    };
    const Finished sharing = doctor("1");
    EXPECT_TRUE(contains(sharing.out, "converted by the GPU")) << sharing.out << sharing.err;
    const Finished bypassing = doctor("0");
    EXPECT_TRUE(contains(bypassing.out, "converted by the processor")) << bypassing.out;
    EXPECT_FALSE(contains(bypassing.err, "softva: imported"));
}

TEST_F(Va, DoctorEncodesDecodesAndComparesAndNamesAFailure) {
    set_option("max-width", "640");
    const Finished good = run({"castport", "doctor", "--encode"});
    EXPECT_EQ(good.status, 0) << good.out << good.err;
    EXPECT_TRUE(contains(good.out, "va: 640x360@30 in 4 slices, converted by the GPU")) << good.out;
    EXPECT_TRUE(contains(good.err, "IDR at 12000 kbit/s")) << good.err;
    EXPECT_TRUE(contains(good.err, "IDR at 9000 kbit/s, quality level 4")) << good.err;

    set_option("fail");
    const Finished bad = run({"castport", "doctor", "--encode"});
    EXPECT_EQ(bad.status, 1);
    EXPECT_TRUE(contains(bad.out, "va: encoding failed")) << bad.out;
}

}  // namespace
}  // namespace castport::test
