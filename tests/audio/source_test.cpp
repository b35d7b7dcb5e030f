// SPDX-License-Identifier: MIT
// Real sources in real time. Nothing here depends on how late a thread runs.

#include <gst/app/gstappsink.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <future>

#include "tests/support/sink.h"
#include "userspace/driver/media/audio.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using driver::AudioEncoder;

// A square wave has no zero samples, so its samples can be told from silence and counted.
const std::string kSquare = "audiotestsrc wave=square volume=0.5 samplesperbuffer=480";
const std::string kStereo = " ! audio/x-raw, rate=48000, channels=2";

class Feed : public testing::Test {
protected:
    static void SetUpTestSuite() { gst_init(nullptr, nullptr); }

    void start(const std::string& choice) {
        feed_.reset();
        next_pts_.reset();
        audio_ = driver::Audio::find(choice).value();
        pipeline_ = driver::Pipeline::parse(AudioEncoder::lpcm().describe() +
                                            " ! appsink name=out sync=false async=false")
                        .value();
        const GstClockTime base_time = driver::clock_time();
        pipeline_->prepare(base_time, [](const Error& error) { ADD_FAILURE() << error.message; });
        pipeline_->play();
        feed_.emplace(
            driver::AudioFeed::Setup{audio_.source(), AudioEncoder::lpcm(),
                                     [this](const Error& error) { error_.set_value(error); }},
            *pipeline_, base_time);
    }

    // Counts the frames of the next block that are not silent, and checks that the block follows
    // the previous block without a gap. Throws at the test's deadline, which limits every loop that
    // calls this.
    int next_block() {
        g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(
            GST_APP_SINK(pipeline_->element("out")), std::chrono::nanoseconds(kPatience).count());
        if (sample == nullptr || std::chrono::steady_clock::now() > deadline_)
            throw std::runtime_error("the awaited sound does not come");
        GstBuffer* buffer = gst_sample_get_buffer(sample);
        EXPECT_EQ(buffer->pts, next_pts_.value_or(buffer->pts));
        next_pts_ = buffer->pts + 10 * GST_MSECOND;
        std::array<uint32_t, 480> frames{};
        EXPECT_EQ(gst_buffer_get_size(buffer), sizeof frames);
        gst_buffer_extract(buffer, 0, frames.data(), sizeof frames);
        return std::ssize(frames) - std::ranges::count(frames, 0);
    }

    void expect_exactly_then_silence(int frames) {
        while (frames > 0)
            frames -= next_block();
        EXPECT_EQ(frames, 0);
        for (int i = 0; i < 20; ++i)
            EXPECT_EQ(next_block(), 0);
    }

    void await_sound_then_silence() {
        while (next_block() == 0) {
        }
        for (int silent = 0; silent < 20;)
            silent = next_block() == 0 ? silent + 1 : 0;
    }

    std::promise<Error> error_;
    driver::Audio audio_;

private:
    const std::chrono::steady_clock::time_point deadline_ =
        std::chrono::steady_clock::now() + kPatience;
    std::unique_ptr<driver::Pipeline> pipeline_;
    std::optional<driver::AudioFeed> feed_;
    std::optional<GstClockTime> next_pts_;
};

TEST_F(Feed, ASourceThatIsNotLiveIsPlayedWholeAtTheClocksPaceAndThenSilence) {
    const auto began = std::chrono::steady_clock::now();
    start("gst:" + kSquare + " num-buffers=30" + kStereo);
    expect_exactly_then_silence(30 * 480);
    EXPECT_GE(std::chrono::steady_clock::now() - began, 490ms);
    EXPECT_EQ(audio_.min_pts_lead(wfd::kAacStereo), 0ms);
}

TEST_F(Feed, ALiveSourceOfAnyFormatIsHeard) {
    start("gst:" + kSquare + " is-live=true ! audio/x-raw, format=F32LE, rate=44100, channels=1");
    while (next_block() < 400) {
    }
    EXPECT_EQ(audio_.min_pts_lead(wfd::kLpcmStereo), 45ms);
}

TEST_F(Feed, ASourceThatNeverGivesAnythingIsSilence) {
    for (const char* source : {"gst:appsrc is-live=true", "gst:appsrc", "silence"}) {
        start(source);
        expect_exactly_then_silence(0);
    }
}

TEST_F(Feed, ASourceThatFailsIsReportedAndSilenceFollows) {
    start("gst:" + kSquare + kStereo + " ! identity error-after=30");
    await_sound_then_silence();
    auto reported = error_.get_future();
    ASSERT_EQ(reported.wait_for(kPatience), std::future_status::ready);
    EXPECT_TRUE(reported.get().message.starts_with("identity: "));
}

TEST(AudioChoice, TheSessionOutlivesItsSourceAndSaysWhyItIsSilent) {
    LoopbackSession session({"--source", "test", "--mode", "640x360@30", "--audio",
                             "gst:audiotestsrc is-live=true ! identity error-after=5"});
    await(session.cast, "silent: identity: ");
    session.sink.await_pictures(10);
    EXPECT_EQ(session.sink.finish(), 0) << session.output();
    EXPECT_EQ(session.cast.wait(), 0) << session.output();
}

TEST(AudioChoice, ABadSourceIsOneLineBeforeASinkIsAwaited) {
    const Scratch scratch;
    const std::vector<std::pair<std::string, std::string>> cases{
        {"pulse", "choose auto, loopback"},
        {"alsa:", "names no device"},
        {"alsa:hw:CARD=NoSuchCard", "Could not open"},
        {"gst:", "syntax error"},
        {"gst:nosuchelement", "nosuchelement"},
        {"gst:videotestsrc", "could not link"},
        {"gst:volume", "no source element"},
        {"gst:filesrc location=" + scratch.path("missing") + " ! wavparse", "filesrc: "},
        {"gst:filesrc location=" + scratch.write("text", std::string(99, 'x')) + " ! wavparse",
         "wavparse: "},
    };
    for (const auto& [source, cause] : cases) {
        const Finished cast = run(
            {"castport", "cast", "--listen", "127.0.0.1:0", "--source", "test", "--audio", source});
        EXPECT_NE(cast.status, 0) << source;
        EXPECT_EQ(cast.out, "") << source;
        EXPECT_EQ(std::ranges::count(cast.err, '\n'), 1) << cast.err;
        EXPECT_NE(cast.err.find(cause), std::string::npos) << cast.err;
    }
}

}  // namespace
}  // namespace castport::test
