// SPDX-License-Identifier: MIT
#include <drm_fourcc.h>
#include <drm_mode.h>
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstring>
#include <map>
#include <random>

#include "tests/elements/scenes.h"
#include "tests/support/media.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

namespace castport::test {
namespace {

constexpr Size kTv{320, 180};

const std::map<uint32_t, std::string> kFfmpegFormats{
    {DRM_FORMAT_XRGB8888, "bgr0"},   {DRM_FORMAT_ARGB8888, "bgra"},
    {DRM_FORMAT_XBGR8888, "rgb0"},   {DRM_FORMAT_ABGR8888, "rgba"},
    {DRM_FORMAT_RGB565, "rgb565le"}, {DRM_FORMAT_XRGB2101010, "x2rgb10le"},
    {DRM_FORMAT_NV12, "nv12"},       {DRM_FORMAT_YUV420, "yuv420p"}};

// The options of ffmpeg's scale filter for the plane's encoding and range.
std::string encoding_of(const TestPlane& plane, const char* side) {
    constexpr std::array kMatrices{"bt601", "bt709", "bt2020"};
    if (plane.num_components == 1)
        return "";
    return fmt::format("{0}_color_matrix={1}:{0}_range={2}:", side,
                       kMatrices.at(plane.color_encoding),
                       plane.color_range == CASTPORT_RANGE_FULL ? "pc" : "tv");
}

std::vector<uint8_t> run_ffmpeg(std::vector<std::string> arguments, const std::string& format) {
    arguments.insert(arguments.begin(), {"ffmpeg", "-nostdin", "-v", "error"});
    arguments.insert(arguments.end(),
                     {"-frames:v", "1", "-pix_fmt", format, "-f", "rawvideo", "-"});
    const Finished made = run(arguments);
    EXPECT_EQ(made.err, "");
    return {made.out.begin(), made.out.end()};
}

// Fine detail and gradients in many colours, a little soft, as a camera gives them.
TestPlane with_film(TestPlane plane) {
    plane.bytes = run_ffmpeg(
        {"-f", "lavfi", "-i",
         fmt::format("mandelbrot=size={}x{}:start_scale=0.4:maxiter=200,format=gbrp,"
                     "colorlevels=romin=0.1:gomax=0.8:bomin=0.2:bomax=0.9,gblur=1.5,scale={}"
                     "flags=accurate_rnd",
                     plane.size.width, plane.size.height, encoding_of(plane, "out"))},
        kFfmpegFormats.at(plane.format));
    return plane;
}

// A translucent panel with opaque marks like text, on a transparent ground. The colours are low
// enough to be valid as premultiplied values too.
TestPlane menu_of(uint32_t type, Size size, Rect panel) {
    TestPlane plane(type, DRM_FORMAT_ARGB8888, size);
    for (int y = panel.y1; y < panel.y2; ++y) {
        for (int x = panel.x1; x < panel.x2; ++x) {
            const bool is_text = y / 6 % 3 == 1 && (x * x / 40 + y) % 7 < 3;
            const uint32_t pixel = is_text ? 0xfff0f0e0 : 0xa0103060 + ((x & 63) << 16);
            std::memcpy(&plane.bytes[4 * (y * size.width + x)], &pixel, 4);
        }
    }
    return plane;
}

// The planes are the inputs [0], [1] and so on. Each has become the RGB stream [pN] by the time
// that `graph` runs.
double psnr_against_ffmpeg(const Composed& ours, const std::vector<TestPlane>& planes,
                           const std::string& graph) {
    const Scratch scratch;
    std::vector<std::string> arguments;
    std::string filters;
    for (size_t i = 0; i < planes.size(); ++i) {
        const TestPlane& plane = planes[i];
        arguments.insert(arguments.end(),
                         {"-f", "rawvideo", "-pix_fmt", kFfmpegFormats.at(plane.format), "-s",
                          fmt::format("{}x{}", plane.size.width, plane.size.height), "-i",
                          scratch.write(std::to_string(i),
                                        std::string(plane.bytes.begin(), plane.bytes.end()))});
        filters += fmt::format("[{0}]scale={1}flags=accurate_rnd+full_chroma_int,format={2}[p{0}];",
                               i, encoding_of(plane, "in"),
                               PixelFormat::find(plane.format)->has_alpha ? "gbrap" : "gbrp");
    }
    arguments.insert(arguments.end(),
                     {"-filter_complex", filters + graph +
                                             ",scale=out_color_matrix=bt709:out_range=tv:flags="
                                             "area+accurate_rnd+full_chroma_inp"});
    return psnr(ours.i420, run_ffmpeg(arguments, "yuv420p"));
}

double psnr_against_ffmpeg(const std::vector<TestPlane>& planes, const std::string& graph) {
    return psnr_against_ffmpeg(Composed(kTv).show(scene_of(kTv, planes)), planes, graph);
}

TEST(Compose, EachFormatAgreesWithFfmpeg) {
    for (const auto& [fourcc, name] : kFfmpegFormats) {
        EXPECT_GT(
            psnr_against_ffmpeg({with_film({CASTPORT_PLANE_PRIMARY, fourcc, kTv})}, "[p0]null"), 45)
            << name;
    }
}

TEST(Compose, EachEncodingAndRangeAgreesWithFfmpeg) {
    for (const uint32_t encoding :
         {CASTPORT_ENCODING_BT601, CASTPORT_ENCODING_BT709, CASTPORT_ENCODING_BT2020}) {
        for (const uint32_t range : {CASTPORT_RANGE_LIMITED, CASTPORT_RANGE_FULL}) {
            TestPlane video(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, kTv);
            video.color_encoding = encoding;
            video.color_range = range;
            EXPECT_GT(psnr_against_ffmpeg({with_film(video)}, "[p0]null"), 46)
                << encoding_of(video, "in");
        }
    }
}

TEST(Compose, ScalingCroppingAndRotationAgreeWithFfmpeg) {
    struct Case {
        Rect src;
        uint32_t rotation;
        Rect dst;
        const char* filters;
    };
    constexpr auto kCases = std::to_array<Case>({
        {{0, 0, 160, 120}, DRM_MODE_ROTATE_0, {40, 0, 280, 180}, "scale=240:180,pad=320:180:40:0"},
        {{0, 0, 400, 300}, DRM_MODE_ROTATE_0, {9, 7, 110, 82}, "scale=101:75,pad=320:180:9:7"},
        {{33, 51, 234, 190}, DRM_MODE_ROTATE_0, {4, 6, 205, 145}, "pad=320:180:4:6"},
        {{0, 0, 400, 300}, DRM_MODE_ROTATE_0, {-41, -7, 359, 293}, "crop=320:180:41:7"},
        {{101, 30, 220, 231},
         DRM_MODE_ROTATE_90 | DRM_MODE_REFLECT_X,
         {0, 0, 320, 180},
         "hflip,transpose=cclock,scale=320:180"},
    });
    for (const uint32_t fourcc : {DRM_FORMAT_NV12, DRM_FORMAT_YUV420, DRM_FORMAT_XRGB8888}) {
        TestPlane plane = with_film({CASTPORT_PLANE_OVERLAY, fourcc, {400, 300}});
        for (const auto& [src, rotation, dst, filters] : kCases) {
            plane.src = to_port_rect(src);
            plane.rotation = rotation;
            EXPECT_GT(
                psnr_against_ffmpeg({plane.move_to(dst)},
                                    fmt::format("[p0]crop={}:{}:{}:{},{}", size_of(src).width,
                                                size_of(src).height, src.x1, src.y1, filters)),
                43)
                << kFfmpegFormats.at(fourcc) << ": " << filters;
        }
    }
}

TEST(Compose, EachBlendModeAndPlaneAlphaAgreeWithFfmpeg) {
    const TestPlane video = with_film({CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, kTv});
    TestPlane menu = menu_of(CASTPORT_PLANE_OVERLAY, {200, 120}, {10, 10, 190, 100});
    menu.move_to({31, 17, 231, 137});
    const std::map<uint32_t, std::string> to_straight_alpha{
        {CASTPORT_BLEND_PREMULTIPLIED, "unpremultiply=inplace=1"},
        {CASTPORT_BLEND_COVERAGE, "null"},
        {CASTPORT_BLEND_NONE, "lutrgb=a=255"}};
    for (const auto& [blend, filter] : to_straight_alpha) {
        for (const double alpha : {1.0, 0.6}) {
            menu.blend = blend;
            menu.alpha = std::lround(alpha * CASTPORT_ALPHA_OPAQUE);
            EXPECT_GT(psnr_against_ffmpeg({video, menu},
                                          fmt::format("[p1]{},colorchannelmixer=aa={}[menu];"
                                                      "[p0][menu]overlay=31:17:format=gbrp",
                                                      filter, alpha)),
                      45)
                << filter << ", alpha " << alpha;
        }
    }
}

TEST(Compose, TheMatrixComesBeforeGammaAndTheConnectorScalesAfterBoth) {
    std::vector planes{with_film({CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, {160, 120}}),
                       with_film({CASTPORT_PLANE_OVERLAY, DRM_FORMAT_XRGB8888, {60, 40}})};
    planes[1].move_to({20, 30, 80, 70});
    Scene scene = scene_of({160, 120}, planes);
    scene.scaling = Scaling::Aspect;
    constexpr uint64_t kQuarter = uint64_t{1} << 30;
    constexpr uint64_t kMinus = uint64_t{1} << 63;
    scene.color = {.flags = CASTPORT_COLOR_CTM | CASTPORT_COLOR_GAMMA,
                   .ctm = {5 * kQuarter, kMinus | kQuarter, 0, 0, 3 * kQuarter, kQuarter, kQuarter,
                           0, 2 * kQuarter}};
    for (uint16_t i = 0; i < CASTPORT_GAMMA_SIZE; ++i) {
        scene.color.gamma[i][0] = i * i * 257 / 255;
        scene.color.gamma[i][1] = 40 * 257 + i * 257 * 3 / 4;
        scene.color.gamma[i][2] = i * 257 / 2;
    }
    EXPECT_GT(psnr_against_ffmpeg(Composed(kTv).show(scene), planes,
                                  "[p0][p1]overlay=20:30:format=gbrp,"
                                  "colorchannelmixer=1.25:-0.25:0:0:0:0.75:0.25:0:0.25:0:0.5,"
                                  "lutrgb=r=val*val/255:g=40+val*0.75:b=val/2,"
                                  "scale=240:180,pad=320:180:40:0"),
              42);
}

TestPlane noise_of(uint32_t type, uint32_t fourcc, Size size) {
    TestPlane plane(type, fourcc, size);
    std::ranges::generate(plane.bytes, std::mt19937(type));
    return plane;
}

// Most of these samples are outside RGB's gamut, so they would not survive an RGB step.
TEST(Compose, VideoKeepsItsOwnSamplesWhereverNothingIsOverIt) {
    const Rect panel{34, 22, 102, 70};
    const std::vector planes{noise_of(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_YUV420, kTv),
                             menu_of(CASTPORT_PLANE_OVERLAY, kTv, panel)};
    std::vector<uint8_t> seen = Composed(kTv).show(scene_of(kTv, planes)).i420;
    std::vector<uint8_t> film = planes[0].bytes;
    EXPECT_NE(seen, film);
    for (uint32_t i = 0; i < 3; ++i) {
        const castport_component component = planes[0].components[i];
        const Rect hidden = i == 0 ? panel : chroma_of(panel);
        for (int y = hidden.y1; y < hidden.y2; ++y) {
            const size_t at = component.offset + y * component.stride + hidden.x1;
            std::fill_n(&seen[at], size_of(hidden).width, 0);
            std::fill_n(&film[at], size_of(hidden).width, 0);
        }
    }
    EXPECT_EQ(seen, film);
}

TEST(Compose, ThereIsNoSeamWhereVideoGoesThroughRgb) {
    std::vector planes{with_film({CASTPORT_PLANE_PRIMARY, DRM_FORMAT_YUV420, kTv}),
                       TestPlane(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_XRGB8888, {200, 100})};
    planes[1].alpha = 257;
    // Paler colours stay within RGB's gamut at the edges too.
    for (uint8_t& chroma : std::span(planes[0].bytes).subspan(planes[0].components[1].offset))
        chroma = 64 + chroma / 2;
    const Composed veiled = Composed(kTv).show(scene_of(kTv, planes));
    for (size_t i = 0; i < veiled.i420.size(); ++i)
        ASSERT_NEAR(veiled.i420[i], planes[0].bytes[i], 2) << i;
}

TEST(Compose, AMovedPointerCostsOnlyItsVisiblePart) {
    std::vector planes{noise_of(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, kTv),
                       menu_of(CASTPORT_PLANE_CURSOR, {256, 256}, {0, 0, 20, 30})};
    Composed picture(kTv);
    picture.show(scene_of(kTv, planes));
    planes[1].move_to({100, 50, 356, 306});
    EXPECT_EQ(picture.show(scene_of(kTv, planes)).areas,
              (std::vector<Rect>{{0, 0, 32, 32}, {96, 50, 144, 82}}));
    EXPECT_EQ(picture.show(scene_of(kTv, planes)).areas, std::vector<Rect>{});
    planes.pop_back();
    EXPECT_EQ(picture.show(scene_of(kTv, planes)).areas, (std::vector<Rect>{{100, 50, 132, 82}}));
}

TEST(Compose, APointerThatIsRedrawnAsItMovesIsShownAnywhereInItsBuffer) {
    std::vector planes{noise_of(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, kTv),
                       TestPlane(CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888, {256, 256})};
    Composed picture(kTv);
    int x = 0;
    for (const Rect ink : {Rect{0, 0, 20, 30}, Rect{255, 3, 256, 4}, Rect{31, 0, 33, 30},
                           Rect{128, 100, 129, 101}, Rect{0, 0, 1, 1}}) {
        planes[1] = menu_of(CASTPORT_PLANE_CURSOR, {256, 256}, ink);
        planes[1].move_to(moved(all_of({256, 256}), x += 7, 5));
        planes[1].report({all_of({256, 256})});
        const Scene scene = scene_of(kTv, planes);
        EXPECT_EQ(picture.show(scene).i420, Composed(kTv).show(scene).i420) << x;
    }
}

TEST(Compose, FullDamageOfUnchangedPlanesChangesNothing) {
    std::vector planes{noise_of(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, kTv),
                       menu_of(CASTPORT_PLANE_OVERLAY, kTv, {30, 20, 200, 100})};
    for (TestPlane& plane : planes)
        plane.report({all_of(kTv)});
    Composed picture(kTv);
    picture.show(scene_of(kTv, planes));
    EXPECT_EQ(picture.show(scene_of(kTv, planes)).changed, std::vector<Rect>{});
    planes[0].bytes[150 * kTv.width + 300] ^= 1;
    EXPECT_EQ(picture.show(scene_of(kTv, planes)).changed,
              (std::vector<Rect>{{288, 150, 304, 152}}));
}

TEST(Compose, ANewFrameOfVideoArrivesWholeAndIsReportedAsChanged) {
    for (const uint32_t format : {DRM_FORMAT_NV12, DRM_FORMAT_YUV420}) {
        std::vector planes{noise_of(CASTPORT_PLANE_PRIMARY, format, kTv)};
        planes[0].color_encoding = CASTPORT_ENCODING_BT601;
        planes[0].report({all_of(kTv)});
        Composed picture(kTv);
        picture.show(scene_of(kTv, planes));
        for (uint8_t& sample : planes[0].bytes)
            sample ^= 0x20;
        const Scene scene = scene_of(kTv, planes);
        const auto& shown = picture.show(scene);
        EXPECT_EQ(shown.i420, Composed(kTv).show(scene).i420);
        EXPECT_EQ(shown.changed, std::vector{all_of(kTv)});
    }
}

TEST(Compose, AHiddenPlaneIsNotRead) {
    std::vector planes{TestPlane(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_ARGB8888, {64, 64}),
                       noise_of(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_YUV420, kTv)};
    Scene scene = scene_of(kTv, {planes[0].move_to(all_of(kTv))});
    scene.planes[0].buffers = {};
    scene.planes.emplace_back(Scene::Plane{planes[1], {}}).buffers.fill(planes[1].bytes.data());
    EXPECT_EQ(Composed(kTv).show(scene).i420, planes[1].bytes);
}

// A screen that a compositor changes at random, and reports its damage honestly.
class RandomScreen {
public:
    explicit RandomScreen(unsigned seed) : random_(seed), size_{2 + below(120), 2 + below(90)} {
        output_ = below(3) != 0 ? size_of(even_outside(all_of(size_)))
                                : Size{2 + 2 * below(60), 2 + 2 * below(45)};
        scaling_ = static_cast<Scaling>(below(4));
    }

    Size output() const { return output_; }

    Scene commit() {
        for (TestPlane& plane : planes_)
            plane.report({});
        for (int changes = 1 + below(3); changes > 0; --changes)
            change();
        Scene scene = scene_of(size_, planes_);
        scene.scaling = scaling_;
        scene.color = color_;
        return scene;
    }

private:
    int below(int limit) { return static_cast<int>(random_() % limit); }

    Rect part_of(Size size) {
        const int x = below(size.width);
        const int y = below(size.height);
        return {x, y, x + 1 + below(size.width - x), y + 1 + below(size.height - y)};
    }

    // Fills an area of `src` with noise, with transparent pixels, or with opaque pixels.
    void draw(TestPlane& plane, Rect area) {
        const int style = below(3);
        const Rect in_buffer = moved(area, plane.src.x1, plane.src.y1);
        for (uint32_t i = 0; i < plane.num_components; ++i) {
            const Rect samples = i == 0 ? in_buffer : chroma_of(in_buffer);
            const int bytes = PixelFormat::find(plane.format)->sample_bytes[i == 0 ? 0 : 1];
            for (int y = samples.y1; y < samples.y2; ++y) {
                const size_t row = plane.components[i].offset + y * plane.components[i].stride;
                for (int x = samples.x1 * bytes; x < samples.x2 * bytes; ++x) {
                    const bool is_opaque = style == 2 && x % 4 == 3;
                    plane.bytes[row + x] = style == 0 ? 0 : below(256) | (is_opaque ? 255 : 0);
                }
            }
        }
        plane.damage[plane.num_damage++] = to_port_rect(area);
    }

    void place(TestPlane& plane) {
        Size size = Orientation(size_of(to_rect(plane.src)), plane.rotation).upright;
        if (below(3) == 0)
            size = {1 + below(200), 1 + below(200)};
        const int mask = below(2) == 0 ? ~1 : ~0;
        plane.move_to(moved(all_of(size), (below(size_.width) - below(size.width)) & mask,
                            (below(size_.height) - below(size.height)) & mask));
        if (below(6) == 0)
            plane.move_to(all_of(size_));
    }

    void add_plane(uint32_t type) {
        const uint32_t fourcc = below(3) == 0 ? DRM_FORMAT_ARGB8888
                                              : std::next(kFfmpegFormats.begin(), below(8))->first;
        TestPlane plane(type, fourcc, {1 + below(130), 1 + below(100)});
        if (below(2) == 0)
            plane.src = to_port_rect(part_of(plane.size));
        const Size source = size_of(to_rect(plane.src));
        draw(plane, all_of(source));
        draw(plane, part_of(source));
        place(plane);
        planes_.insert(planes_.begin() + below(static_cast<int>(planes_.size()) + 1), plane);
    }

    void change() {
        const uint32_t type = below(CASTPORT_MAX_PLANES);
        const auto plane = std::ranges::find(planes_, type, &TestPlane::type);
        if (plane == planes_.end()) {
            add_plane(type);
            return;
        }
        switch (below(16)) {
        case 0:
            planes_.erase(plane);
            break;
        case 1:
            std::ranges::shuffle(planes_, random_);
            break;
        case 2:
            plane->alpha = below(2) == 0 ? CASTPORT_ALPHA_OPAQUE : below(3) * 20000;
            break;
        case 3:
            plane->blend = below(3);
            break;
        case 4:
            plane->color_encoding = below(3);
            plane->color_range = below(2);
            break;
        case 5:
            plane->rotation = below(2) == 0 ? DRM_MODE_ROTATE_0 : 1U << below(4) | below(4) << 4;
            place(*plane);
            break;
        case 6:
            color_.flags = below(3) == 0 ? below(4) : 0;
            std::ranges::generate(color_.ctm, [&] { return random_(); });
            for (auto& entry : color_.gamma)
                std::ranges::generate(entry, [&] { return below(1 << 16); });
            break;
        case 7:
        case 8:
        case 9:
            place(*plane);
            break;
        default:
            draw(*plane, part_of(size_of(to_rect(plane->src))));
        }
    }

    std::mt19937 random_;
    Size size_;
    Size output_;
    Scaling scaling_;
    std::vector<TestPlane> planes_;
    castport_color color_{};
};

TEST(Compose, ComposingWhatChangedEqualsComposingEverything) {
    for (unsigned seed = 0; seed < 150; ++seed) {
        RandomScreen screen(seed);
        const Size size = screen.output();
        Composed kept(size);
        for (int commit = 0; commit < 40; ++commit) {
            SCOPED_TRACE(fmt::format("seed {}, commit {}", seed, commit));
            const Scene scene = screen.commit();
            std::vector<uint8_t> patched = kept.i420;
            kept.show(scene);
            const Composed fresh = Composed(size).show(scene);
            ASSERT_TRUE(kept.i420 == fresh.i420);
            ASSERT_TRUE(kept.bgrx == fresh.bgrx);

            // The encoder looks only at what is said to have changed.
            ASSERT_LE(kept.changed.size(), kMaxDamageRects);
            for (const Rect area : kept.changed) {
                for (int y = area.y1; y < area.y2; ++y) {
                    const int at = y * size.width + area.x1;
                    std::copy_n(&kept.i420[at], size_of(area).width, &patched[at]);
                }
            }
            ASSERT_EQ(std::memcmp(patched.data(), kept.i420.data(), pixels_in(all_of(size))), 0);
        }
    }
}

}  // namespace
}  // namespace castport::test
