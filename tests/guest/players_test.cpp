// SPDX-License-Identifier: MIT
// Runs programs that use the card's planes, and compares the stream with ffmpeg's composition.
#include <drm_fourcc.h>
#include <fmt/format.h>

#include <algorithm>
#include <csignal>

#include "tests/guest/composition.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

// A 4:3 film: a pan across a coloured texture with coarse and fine detail.
class Film {
public:
    static constexpr int kWidth = 320;
    static constexpr int kHeight = 240;

    Film() {
        // Every level of the texture stays inside the RGB gamut.
        const std::string texture =
            "color=gray:s=24x18:r=5,format=gbrp,noise=alls=100:all_seed=1,scale=120:90,"
            "noise=alls=30:all_seed=2,scale=360:270,crop=320:240:4*n:2*n,"
            "scale=out_color_matrix=bt709:out_range=tv,format=yuv420p,trim=end_frame=7";
        const Finished made = run({"ffmpeg",
                                   "-nostdin",
                                   "-v",
                                   "error",
                                   "-f",
                                   "lavfi",
                                   "-i",
                                   texture,
                                   "-c:v",
                                   "libx264",
                                   "-preset",
                                   "ultrafast",
                                   "-qp",
                                   "8",
                                   "-colorspace",
                                   "bt709",
                                   scratch_.path("once.h264"),
                                   "-pix_fmt",
                                   "nv12",
                                   "-f",
                                   "rawvideo",
                                   raw()});
        if (made.status != 0)
            throw std::runtime_error("ffmpeg failed: " + made.err);
        const std::string once = scratch_.read("once.h264");
        std::string repeated;
        for (int i = 0; i < kRepeats; ++i)
            repeated += once;
        scratch_.write("film.h264", repeated);
    }

    // Its pictures, once each, as NV12.
    std::string raw() const { return scratch_.path("film.nv12"); }
    // The same pictures, repeated for longer than a test waits.
    std::string h264() const { return scratch_.path("film.h264"); }
    // The film as it fits the test's 16:9 screen, with black bars at its sides.
    Layer layer() const { return {raw(), "nv12", kWidth, kHeight, {80, 0, 560, 360}}; }

private:
    static constexpr int kRepeats = 150;
    Scratch scratch_;
};

class Players : public GuestTest {
protected:
    static const Film& film() {
        static const Film film;
        return film;
    }

    static const std::vector<Image>& film_on_screen() {
        static const std::vector<Image> pictures = compose({film().layer()}, kWidth, kHeight);
        return pictures;
    }

    // A card keeps its mode and its properties when a program ends, so each test gets a new card.
    static void reload_module() {
        ASSERT_EQ(run({"modprobe", "--remove", "castport"}).err, "");
        ASSERT_EQ(run({"modprobe", "castport"}).err, "");
    }
    void SetUp() override { reload_module(); }
    static void TearDownTestSuite() { reload_module(); }

    // The guest is too slow to stream while it loads a program as large as ffmpeg.
    template <typename Work>
    void with_stream_paused(const Work& work) {
        kill(cast().host_pid(), SIGSTOP);
        work();
        kill(cast().host_pid(), SIGCONT);
    }

    // Waits until `count` different pictures of `expected` have been on the wire at kMinPsnrDb.
    void expect_plays(Program& player, const std::vector<Image>& expected, size_t count) {
        constexpr int kPicturesPerCheck = 40;
        const auto deadline = std::chrono::steady_clock::now() + kPatience;
        std::map<const Image*, double> matched;
        double best = 0;
        while (matched.size() < count) {
            ASSERT_LT(std::chrono::steady_clock::now(), deadline)
                << matched.size() << " pictures matched, and the best had " << best << " dB\n"
                << (player.wait(std::chrono::seconds(1)), player.output());
            const int total = sink().await_pictures(kPicturesPerCheck);
            player.signal(SIGSTOP);
            for (const Image& seen : decode_until(total, kPicturesPerCheck, Pixels::I420)) {
                const Image* nearest = &nearest_to(seen, expected);
                if (matched.contains(nearest))
                    continue;
                const double decibels = psnr(seen.data, nearest->data);
                best = std::max(best, decibels);
                if (decibels >= kMinPsnrDb)
                    matched[nearest] = decibels;
            }
            player.signal(SIGCONT);
        }
        for (const auto& [picture, decibels] : matched)
            fmt::print("picture {} is on the wire at {:.1f} dB\n", picture - expected.data(),
                       decibels);
    }

    static constexpr size_t kMovingPictures = 4;

private:
    // Compares only the middle row, because the guest is slow.
    static const Image& nearest_to(const Image& seen, const std::vector<Image>& pictures) {
        const auto row = [](const Image& image) {
            return image.luma().subspan(size_t{kWidth} * kHeight / 2, kWidth);
        };
        return *std::ranges::max_element(
            pictures, {}, [&](const Image& picture) { return psnr(row(seen), row(picture)); });
    }
};

TEST_F(Players, KmssinkPlaysAFourByThreeFilmWithNoConverter) {
    const std::vector<Image>& expected = film_on_screen();
    connect();
    Program player({"gst-launch-1.0", "filesrc", "location=" + film().h264(), "!", "h264parse", "!",
                    "avdec_h264", "!", "kmssink", "driver-name=castport"});
    with_stream_paused([&] { await(player, "New clock"); });
    expect_plays(player, expected, kMovingPictures);
    disconnect();
}

TEST_F(Players, FindAModeSetOnlyIfNoOtherProgramHasTheCard) {
    const auto active = [](const Card& card) {
        return property_of(card, card.get()->crtc, "ACTIVE") == 1;
    };
    {
        const Card desktop;
        ASSERT_EQ(drmDropMaster(desktop.get()->fd), 0);
        connect();
        EXPECT_FALSE(active(Card()));
    }
    EXPECT_TRUE(active(Card()));
    disconnect();

    // The next TV lacks the mode that is still set.
    connect({}, offering("1 0 0"));
    const Card card;
    drmModeCrtc* crtc = drmModeGetCrtc(card.get()->fd, card.get()->crtc);
    ASSERT_NE(crtc, nullptr);
    EXPECT_STREQ(crtc->mode.name, "640x480");
    drmModeFreeCrtc(crtc);
    disconnect();
}

TEST_F(Players, MpvPlaysAFilm) {
    const std::vector<Image>& expected = film_on_screen();
    connect();
    Program player({"mpv", "--no-config", "--load-scripts=no", "--osc=no", "--quiet", "--vo=drm",
                    film().h264()});
    with_stream_paused([&] { await(player, "VO: [drm]"); });
    expect_plays(player, expected, kMovingPictures);
    disconnect();
}

TEST_F(Players, ModetestShowsNv12UnderAScaledOverlay) {
    connect();
    const Card card;
    ASSERT_EQ(drmDropMaster(card.get()->fd), 0);
    const uint32_t primary = find_plane(card, DRM_PLANE_TYPE_PRIMARY);
    const uint32_t overlay = find_plane(card, DRM_PLANE_TYPE_OVERLAY);
    // modetest paints BT.601 (value 0), and does not premultiply ("Coverage", value 1).
    Program modetest({"modetest", "-M", "castport", "-w",
                      fmt::format("{}:COLOR_ENCODING:0", primary), "-w",
                      fmt::format("{}:pixel blend mode:1", overlay), "-s",
                      fmt::format("{}:640x360@NV12", card.get()->connector), "-P",
                      fmt::format("{}@{}:160x120+101+61*2@AR24", overlay, card.get()->crtc)});
    await(modetest, "overlay plane");
    ASSERT_TRUE(eventually([&] { return property_of(card, overlay, "FB_ID") != 0; }));

    Layer bars = save_plane(card, primary, scratch_.path("primary"));
    EXPECT_EQ(bars.pixel_format, "nv12");
    bars.matrix = "bt601";
    Layer tiles = save_plane(card, overlay, scratch_.path("overlay"));
    tiles.place = {101, 61, 421, 301};
    tiles.alpha = "straight";
    std::vector<Image> expected;
    with_stream_paused([&] { expected = compose({bars, tiles}, kWidth, kHeight); });
    expect_plays(modetest, expected, 1);

    modetest.close_input();
    EXPECT_EQ(modetest.wait(), 0);
    EXPECT_EQ(modetest.err().find("failed"), std::string::npos) << modetest.err();
    disconnect();
}

TEST_F(Players, TheExampleShowsVideoUnderATranslucentMenu) {
    const Layer video = film().layer();
    connect();
    Program player({CASTPORT_VIDEO_MENU, "320", "240", video.path});
    await(player, "Playing at 640x360@30");
    player.signal(SIGSTOP);
    const Card card;
    const Layer menu =
        save_plane(card, find_plane(card, DRM_PLANE_TYPE_OVERLAY), scratch_.path("menu"));
    const auto corner_alpha = static_cast<uint8_t>(scratch_.read("menu").at(3));
    EXPECT_TRUE(corner_alpha > 64 && corner_alpha < 192) << int{corner_alpha};
    std::vector<Image> expected;
    with_stream_paused([&] { expected = compose({video, menu}, kWidth, kHeight); });
    player.signal(SIGCONT);
    expect_plays(player, expected, kMovingPictures);
    disconnect();
}

}  // namespace
}  // namespace castport::test
