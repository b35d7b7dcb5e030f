// SPDX-License-Identifier: MIT
// Microsoft's hardware cursor, from the in-process port to castport-sink. ffmpeg decodes the video
// and the shapes, and tshark reads the packets.
#include <drm_mode.h>
#include <gtest/gtest.h>

#include <cstring>
#include <nlohmann/json.hpp>
#include <random>

#include "tests/session/rig.h"
#include "tests/support/media.h"
#include "userspace/lib/base/text.h"

namespace castport::test {
namespace {

using Rgb = std::array<int, 3>;

constexpr uint32_t kDesktop = 0x204080;
constexpr Rgb kDesktopRgb{0x20, 0x40, 0x80};
constexpr Rgb kPointerRgb{240, 200, 40};
// The pointer's corner within its buffer.
constexpr int kInsetX = 6;
constexpr int kInsetY = 10;

void expect_colour(const Image& image, int x, int y, Rgb expected) {
    for (size_t channel = 0; channel < 3; ++channel)
        EXPECT_NEAR(image.rgb(x, y)[channel], expected[channel], 10) << x << "," << y;
}

// The number of pixels that are clearly not the desktop's.
int pointer_pixels(const Image& image) {
    int count = 0;
    for (int y = 0; y < image.height; ++y) {
        for (int x = 0; x < image.width; ++x)
            count += image.rgb(x, y)[0] > 90 && image.rgb(x, y)[1] > 100 ? 1 : 0;
    }
    return count;
}

// A transparent 256x256 buffer that holds a square pointer.
std::shared_ptr<LocalBuffer> cursor_buffer(int side, const Rig::Painter& painter) {
    auto buffer = LocalBuffer::create(256, 256, DRM_FORMAT_ARGB8888).value();
    for (int y = 0; y < side; ++y) {
        for (int x = 0; x < side; ++x) {
            const uint32_t pixel = painter(x, y);
            std::memcpy(&buffer->pixels()[size_t{buffer->layout().stride} * (kInsetY + y) +
                                          size_t{4} * (kInsetX + x)],
                        &pixel, sizeof pixel);
        }
    }
    return buffer;
}

// Its left half is kPointerRgb. Its right half is that colour at half alpha, premultiplied.
std::shared_ptr<LocalBuffer> plain_pointer(int side = 32) {
    return cursor_buffer(side, [=](int x, int) { return x < side / 2 ? 0xfff0c828 : 0x80786414; });
}

class HardwareCursor : public testing::Test {
protected:
    void start(Rig::Options options = {.sink = {"--cursor"}}) {
        options.sink.insert(options.sink.end(), {"--png", scratch_.path("last.png"), "--report",
                                                 scratch_.path("report.json")});
        rig_.emplace(options);
        rig_->await_monitor();
        set_mode(kSmall);
    }

    void set_mode(const wfd::Mode& mode) {
        mode_ = port_mode(mode);
        auto desktop = LocalBuffer::create(mode.width, mode.height).value();
        for (size_t at = 0; at < desktop->pixels().size(); at += sizeof kDesktop)
            std::memcpy(&desktop->pixels()[at], &kDesktop, sizeof kDesktop);
        commit({.planes = {{.buffer = desktop}}});
    }

    void commit(LocalPlanesCommit commit) {
        commit.mode = mode_;
        const auto done = rig_->device.commit_planes(commit);
        ASSERT_TRUE(done) << done.error().message;
    }

    // Puts the pointer's own corner, and not its buffer's, at this position.
    static LocalPlane plane_at(const std::shared_ptr<LocalBuffer>& buffer, int x, int y) {
        return {
            .type = CASTPORT_PLANE_CURSOR,
            .buffer = buffer,
            .dst = castport_rect{x - kInsetX, y - kInsetY, x - kInsetX + 256, y - kInsetY + 256}};
    }
    void place(const std::shared_ptr<LocalBuffer>& buffer, int x, int y) {
        commit({.planes = {plane_at(buffer, x, y)}});
    }
    void await_cursor(const std::string& state) { await(*rig_->sink, "cursor: " + state); }

    void finish() {
        rig_->sink->await_pictures(20);
        rig_->finish();
        screen_ = decode_last_picture(scratch_.path("last.png"), Pixels::Rgb);
        counts_ = nlohmann::json::parse(scratch_.read("report.json")).at("cursor");
        EXPECT_EQ(counts_.at("bad_packets"), 0);
    }
    Image video() const { return decode_last_picture(rig_->sink->recording(), Pixels::Rgb); }

    Scratch scratch_;
    std::optional<Rig> rig_;
    castport_mode mode_{};
    Image screen_;  // the video with the sink's pointer on it
    nlohmann::json counts_;
};

TEST_F(HardwareCursor, ThePointerMovesWithNoPictureEncoded) {
    start();
    const auto pointer = plain_pointer();
    place(pointer, 10, 10);
    await_cursor("32x32 at 10,10");
    // The shape's three further copies can each carry a position, so we wait for more than those.
    for (int step = 1; step <= 100; ++step) {
        const int x = 10 + 3 * step;
        const int y = 10 + step;
        place(pointer, x, y);
        if (step % 20 == 0)
            await_cursor("32x32 at " + std::to_string(x) + "," + std::to_string(y));
    }
    // The same pixels in another buffer are not a new shape.
    place(plain_pointer(), -8, -4);
    await_cursor("32x32 at -8,-4");
    finish();

    EXPECT_EQ(counts_.at("shapes"), 1);
    EXPECT_GE(counts_.at("positions"), 2);
    const Trace trace = rig_->trace();
    const uint64_t last = trace.of("FRAME_START").back().frame;
    for (uint64_t frame = last - 100; frame <= last; ++frame)
        EXPECT_EQ(trace.steps(frame),
                  (std::vector<std::string>{"FRAME_START:0", "FRAME_DROPPED:0"}));
    EXPECT_EQ(pointer_pixels(video()), 0);
    EXPECT_EQ(pointer_pixels(screen_), 24 * 28);
    expect_colour(screen_, 7, 27, kPointerRgb);
    expect_colour(screen_, 8, 0, {136, 132, 84});
    expect_colour(screen_, 24, 0, kDesktopRgb);
}

TEST_F(HardwareCursor, AShapeIsAnRgbaPngThatComesFourTimesAndAgainAfterAnIdrRequest) {
    start();
    std::minstd_rand random;
    std::vector<uint32_t> pixels;
    place(cursor_buffer(64, [&](int, int) { return pixels.emplace_back(random() | 0xff000000); }),
          300, 200);
    await_cursor("64x64 at 300,200");
    rig_->sink->await_pictures(45);
    rig_->sink->send("idr");
    rig_->sink->await_pictures(45);
    finish();

    std::string png;
    int copies = 0;
    int sequence = 0;
    for (const auto& row : dissect(rig_->sink->capture(), "rtp.p_type == 0",
                                   {"rtp.seq", "rtp.ssrc", "udp.length", "rtp.payload"})) {
        EXPECT_EQ(std::stoi(row.at(0)), sequence++);
        EXPECT_EQ(row.at(1), "0x00000000");
        EXPECT_LE(std::stoi(row.at(2)), 1400);
        const std::vector<uint8_t> message = parse_hex(row.at(3)).value();
        EXPECT_EQ(message.at(1) << 8 | message.at(2), message.size());
        copies += message[0] == 2 ? 1 : 0;
        if (copies == 1)
            png.append(message.begin() + (message[0] == 2 ? 18 : 13), message.end());
    }
    EXPECT_EQ(copies, 2 * 4);
    EXPECT_GT(sequence, 8 * copies);
    EXPECT_EQ(counts_.at("shapes"), 1);
    const std::string path = scratch_.write("shape.png", png);
    EXPECT_EQ(stream_info(path, "v:0").at("pix_fmt"), "rgba");
    EXPECT_TRUE(decode_last_picture(path, Pixels::Rgb).data ==
                image_from_xrgb(pixels.data(), 64, 64, 64 * sizeof pixels[0]).data);
}

TEST_F(HardwareCursor, APlaneThatIsOffOrTransparentHidesThePointer) {
    start();
    for (const auto& nothing : {std::shared_ptr<LocalBuffer>(), plain_pointer(0)}) {
        place(plain_pointer(), 50, 60);
        await_cursor("32x32 at 50,60");
        place(nothing, 50, 60);
        await_cursor("hidden");
    }
    finish();
    EXPECT_EQ(counts_.at("hides"), 2);
    EXPECT_EQ(pointer_pixels(screen_), 0);
}

TEST_F(HardwareCursor, APointerLargerThanTheSinkAllowsGoesIntoThePictureAndComesBackOut) {
    start({.offer = {.more = "microsoft_cursor: full 0x0020 0x0020 50001\n"}});
    place(plain_pointer(), 100, 100);
    await_cursor("32x32 at 100,100");
    place(plain_pointer(64), 200, 100);
    await_cursor("hidden");
    const int large_shown = rig_->sink->await_pictures(20);
    place(plain_pointer(), 400, 100);
    await_cursor("32x32 at 400,100");
    finish();

    const Image large =
        decode_video(rig_->sink->recording(), Pixels::Rgb, large_shown - 1, 1).at(0);
    EXPECT_NEAR(pointer_pixels(large), 64 * 64, 200);
    expect_colour(large, 216, 132, kPointerRgb);
    // The sink's blending gives this colour too.
    expect_colour(large, 248, 132, {136, 132, 84});
    EXPECT_EQ(pointer_pixels(video()), 0);
    EXPECT_EQ(pointer_pixels(screen_), 32 * 32);
}

TEST_F(HardwareCursor, RotatingThePrimaryPlaneLeavesThePointerWithTheSink) {
    start();
    const auto portrait = LocalBuffer::create(kSmall.height, kSmall.width).value();
    commit({.planes = {{.buffer = portrait, .rotation = DRM_MODE_ROTATE_90},
                       plane_at(plain_pointer(), 500, 20)}});
    await_cursor("32x32 at 500,20");
    finish();
    EXPECT_EQ(pointer_pixels(video()), 0);
    expect_colour(screen_, 508, 36, kPointerRgb);
}

TEST_F(HardwareCursor, AScaledScreenHasItsPointerInThePicture) {
    constexpr wfd::Mode kLarge{1280, 720, 50};
    start({.offer = {.more = edid_line({kSmall, kLarge})}, .sink = {"--cursor"}});
    place(plain_pointer(64), 200, 100);
    await_cursor("64x64 at 200,100");
    set_mode(kLarge);
    await_cursor("hidden");
    finish();
    ASSERT_EQ(screen_.width, kSmall.width);
    EXPECT_NEAR(pointer_pixels(screen_), 32 * 32, 100);
    expect_colour(screen_, 108, 66, kPointerRgb);
}

TEST_F(HardwareCursor, TheColourStepsAndThePlanesAlphaApplyToTheShape) {
    start();
    // The matrix swaps red and blue, and then the ramp halves blue.
    castport_color color{.flags = CASTPORT_COLOR_CTM | CASTPORT_COLOR_GAMMA};
    color.ctm[2] = color.ctm[4] = color.ctm[6] = uint64_t{1} << 32;
    for (int value = 0; value < CASTPORT_GAMMA_SIZE; ++value) {
        color.gamma[value][0] = color.gamma[value][1] = value * 257;
        color.gamma[value][2] = value * 257 / 2;
    }
    LocalPlane plane = plane_at(plain_pointer(), 100, 100);
    plane.alpha = CASTPORT_ALPHA_OPAQUE / 4 * 3;
    commit({.planes = {plane}, .color = color});
    await_cursor("32x32 at 100,100");
    finish();
    expect_colour(video(), 108, 116, {128, 64, 16});
    expect_colour(screen_, 108, 116, {(3 * 40 + 128) / 4, (3 * 200 + 64) / 4, (3 * 120 + 16) / 4});
}

TEST_F(HardwareCursor, ThePointerAppearsOnceAfterAPauseAndAModeChange) {
    start({.offer = {.modes = {kSmall, kVga}}, .sink = {"--cursor"}});
    const auto pointer = plain_pointer();
    place(pointer, 100, 100);
    await_cursor("32x32 at 100,100");
    rig_->sink->send("pause");
    await(*rig_->sink, "paused");
    place(pointer, 200, 200);
    rig_->sink->send("play");
    await_cursor("32x32 at 200,200");
    set_mode(kVga);
    await(*rig_->sink, "format: 640x480");
    place(pointer, 300, 400);
    await_cursor("32x32 at 300,400");
    finish();
    ASSERT_EQ(screen_.height, kVga.height);
    EXPECT_EQ(pointer_pixels(video()), 0);
    EXPECT_EQ(pointer_pixels(screen_), 32 * 32);
}

TEST_F(HardwareCursor, WithTheSettingOffThePointerIsInThePictureAndNoPacketIsSent) {
    start({.sink = {"--cursor"}, .settings = {{"hardware-cursor", "false"}}});
    place(plain_pointer(), 100, 100);
    finish();
    EXPECT_EQ(counts_.at("packets"), 0);
    EXPECT_NEAR(pointer_pixels(screen_), 32 * 32, 100);
}

}  // namespace
}  // namespace castport::test
