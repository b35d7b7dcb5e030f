// SPDX-License-Identifier: MIT
// The in-process sources, as a driver sees them through the port.
#include <drm_mode.h>
#include <gtest/gtest.h>

#include <cstring>

#include "tests/host/monitor.h"
#include "tests/host/owner.h"
#include "tests/support/scratch.h"
#include "userspace/programs/castport-host/source/display.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

struct Picture {
    castport_frame frame{};
    std::vector<uint32_t> pixels;

    int width() const { return frame.layout.width; }
    int height() const { return frame.layout.height; }
    uint32_t at(int x, int y) const { return pixels.at(y * width() + x) & 0xffffff; }

    bool damaged(int x, int y) const {
        for (const castport_rect& r : std::span(frame.damage, frame.num_damage)) {
            if (x >= r.x1 && x < r.x2 && y >= r.y1 && y < r.y2)
                return true;
        }
        return false;
    }
};

Picture copy_of(const AcquiredFrame& acquired) {
    const castport_layout& layout = acquired.frame.layout;
    const auto mapping =
        Mapping::map(acquired.buffer.get(), layout.buffer_size, Mapping::Access::Read).value();
    Picture picture{acquired.frame, std::vector<uint32_t>(layout.width * layout.height)};
    for (uint32_t y = 0; y < layout.height; ++y)
        std::memcpy(&picture.pixels[y * layout.width],
                    &mapping.bytes()[layout.offset + y * layout.stride], layout.width * 4);
    return picture;
}

std::string ffmpeg(const Scratch& scratch, const std::string& input, const std::string& name,
                   const std::vector<std::string>& options = {}) {
    std::vector<std::string> argv{"ffmpeg", "-v", "error", "-f", "lavfi", "-i", input};
    argv.insert(argv.end(), options.begin(), options.end());
    argv.push_back(scratch.path(name));
    const Finished made = run(argv);
    EXPECT_EQ(made.status, 0) << made.err;
    return argv.back();
}

constexpr int kMaxFramesToSkip = 100;

class Sources : public testing::Test {
protected:
    ~Sources() override { port_.reset(); }

    void show(const std::string& name) {
        auto source = open_source(name);
        if (!source)
            throw std::runtime_error(source.error().message);
        display_ = std::make_unique<Display>(device_, std::move(*source), owner_.supervisor());
        EXPECT_TRUE(port_->set_state(CASTPORT_STATE_START_PENDING));
        EXPECT_TRUE(port_->set_state(CASTPORT_STATE_STARTED));
        castport_arrive request = arrival();
        ASSERT_EQ(port_->control(CASTPORT_IOCTL_ARRIVE, &request), 0);
    }

    AcquiredFrame acquire() {
        for (int blank = 0; blank < kMaxFramesToSkip; ++blank) {
            AcquiredFrame acquired = port_->acquire(port_wait(kPatience)).value();
            if (acquired.buffer)
                return acquired;
            EXPECT_TRUE(port_->release(acquired.frame.number));
        }
        throw std::runtime_error("the screen stays blank");
    }

    // Waits until the source has drawn and committed a frame after this one.
    void await_commit_after(uint64_t number) {
        for (const Deadline end = deadline_after(kPatience); Deadline::clock::now() < end;) {
            const LogBatch log = port_->read_log(port_wait(5ms)).value_or(LogBatch{});
            for (const castport_log_record& record : log.records) {
                const castport_chunk_info& chunk = record.statistic.chunk;
                if (chunk.type == CASTPORT_CHUNK_FRAME_START &&
                    CASTPORT_CHUNK_FRAME(chunk.id) > number)
                    return;
            }
        }
        throw std::runtime_error("the source draws nothing");
    }

    Picture next() {
        const AcquiredFrame acquired = acquire();
        Picture picture = copy_of(acquired);
        EXPECT_TRUE(port_->release(acquired.frame.number));
        return picture;
    }

    void expect_nothing_more() {
        EXPECT_FALSE(port_->acquire(port_wait(500ms)));
        EXPECT_FALSE(owner_.supervisor().ending());
    }

    // Damage holds every change, and leaves out the pixel at the top left.
    void expect_true_damage() {
        Picture before = next();
        for (int count = 0; count < 4; ++count) {
            const Picture after = next();
            int missed = 0;
            for (int y = 0; y < after.height(); ++y) {
                for (int x = 0; x < after.width(); ++x)
                    missed += before.at(x, y) != after.at(x, y) && !after.damaged(x, y);
            }
            EXPECT_EQ(missed, 0);
            EXPECT_FALSE(before.pixels == after.pixels);
            EXPECT_FALSE(after.damaged(0, 0));
            before = after;
        }
    }

    static void expect_bars(const Picture& picture) {
        const std::array<uint32_t, 8> colours{0xffffff, 0xffff00, 0x00ffff, 0x00ff00,
                                              0xff00ff, 0xff0000, 0x0000ff, 0x000000};
        const int bar = picture.width() / 8;
        for (int i = 0; i < 8; ++i) {
            EXPECT_EQ(picture.at(i * bar, 0), colours.at(i));
            EXPECT_EQ(picture.at((i + 1) * bar - 1, picture.height() / 2 - 1), colours.at(i));
        }
    }

    Scratch scratch_;
    Owner owner_;
    LocalDevice device_{{.release_timeout = 10s}};
    std::unique_ptr<Port> port_ = device_.open().value();
    std::unique_ptr<Display> display_;
};

TEST_F(Sources, TheStillPatternIsColourBarsShownOnce) {
    show("test:still");
    const Picture picture = next();
    EXPECT_EQ(picture.width(), 640);
    EXPECT_EQ(picture.height(), 480);
    expect_bars(picture);
    expect_nothing_more();
}

TEST_F(Sources, ThePatternMovesWithTrueDamage) {
    show("test");
    expect_true_damage();
}

TEST_F(Sources, ThePatternFollowsAChangeOfMode) {
    show("test:still");
    next();
    ASSERT_TRUE(port_->set_target(kModes[1]));
    Picture picture = next();
    for (int count = 0; count < kMaxFramesToSkip && picture.width() != 1280; ++count)
        picture = next();
    ASSERT_EQ(picture.width(), 1280);
    EXPECT_EQ(picture.height(), 720);
    expect_bars(picture);
}

TEST_F(Sources, FramesComeNoFasterThanTheModesRate) {
    const auto began = std::chrono::steady_clock::now();
    show("test");
    uint64_t number = 0;
    for (int count = 0; count < 12; ++count)
        number = next().frame.number;
    ASSERT_GE(number, 12U);
    EXPECT_GE(std::chrono::steady_clock::now() - began, (number - 2) * 1000ms / 60);
}

TEST_F(Sources, CHUNK12_AFrameThatIsHeldIsNotDrawnOver) {
    show("test");
    const AcquiredFrame held = acquire();
    const Picture before = copy_of(held);
    await_commit_after(held.frame.number);
    // The source has two buffers, so without the rule its next frame would go into the held one.
    std::this_thread::sleep_for(100ms);
    EXPECT_TRUE(copy_of(held).pixels == before.pixels);

    EXPECT_TRUE(port_->release(held.frame.number));
    for (int count = 0; count < 3; ++count)
        next();
    EXPECT_FALSE(copy_of(held).pixels == before.pixels) << "the buffer is never drawn on again";
}

TEST_F(Sources, APipelineHasTrueDamage) {
    show("gst:videotestsrc ! video/x-raw,width=160,height=120");
    expect_true_damage();
}

TEST_F(Sources, AStillImageStaysUpAtItsOwnSizeToBeLetterboxed) {
    show("file:" + ffmpeg(scratch_, "color=0x3060c0:s=101x51,format=rgb24", "a ! \"b\".png",
                          {"-frames:v", "1"}));
    const Picture picture = next();
    EXPECT_EQ(picture.width(), 101);
    EXPECT_EQ(picture.height(), 51);
    EXPECT_EQ(picture.at(100, 50), 0x3060c0U);
    EXPECT_EQ(picture.frame.layout.scaling, uint32_t{DRM_MODE_SCALE_ASPECT});
    expect_nothing_more();
}

TEST_F(Sources, AHugeImageIsScaledDownInProportion) {
    show("file:" + ffmpeg(scratch_, "color=red:s=8192x128", "wide.jpg", {"-frames:v", "1"}));
    const Picture picture = next();
    EXPECT_EQ(picture.width(), 4096);
    EXPECT_EQ(picture.height(), 64);
}

TEST_F(Sources, AVideoWithSoundPlaysInRealTimeAndThenEndsTheSession) {
    const std::string video = ffmpeg(scratch_, "testsrc=s=64x48:r=10:d=1[out0];sine=d=1[out1]",
                                     "v.mkv", {"-c:v", "mjpeg", "-c:a", "pcm_s16le"});
    const auto began = std::chrono::steady_clock::now();
    show("file:" + video);
    EXPECT_EQ(next().width(), 64);
    EXPECT_EQ(owner_.await_outcome().cause, Outcome::Cause::SourceEnded);
    EXPECT_GE(std::chrono::steady_clock::now() - began, 900ms);
}

TEST_F(Sources, APipelineThatFailsLaterEndsTheSessionWithItsCause) {
    show("gst:videotestsrc ! identity error-after=5");
    const Outcome outcome = owner_.await_outcome();
    EXPECT_FALSE(outcome.orderly());
    EXPECT_NE(outcome.message.find("as requested"), std::string::npos) << outcome.message;
}

TEST_F(Sources, WhatCannotBeShownFailsOnOpening) {
    for (const auto& [name, cause] : std::initializer_list<std::array<std::string, 2>>{
             {"file:", "is not a source"},
             {"file:" + scratch_.path(""), "is a directory"},
             {"file:" + scratch_.write("empty.png", ""), "no data"},
             {"file:" + scratch_.write("text.png", "just some words\n"), "cannot show"},
             {"file:" + ffmpeg(scratch_, "sine=d=0.1", "sound.wav"), "no video"},
             {"gst:videotestsrc !", "syntax error"},
             {"gst:videotestsrc colour=1", "no property"},
             {"gst:audiotestsrc", "could not link"},
             {"gst:videotestsrc num-buffers=0", "no picture"},
             {"gst:videotestsrc is-live=true ! identity error-after=1", "cannot show"}}) {
        const auto source = open_source(name);
        ASSERT_FALSE(source) << name;
        EXPECT_NE(source.error().message.find(cause), std::string::npos) << source.error().message;
    }
}

}  // namespace
}  // namespace castport::test
