// SPDX-License-Identifier: MIT
// The latency profiles: first their arithmetic against the real pacer, and then whole sessions.
#include <gtest/gtest.h>

#include <random>

#include "gst-plugins/source/pacer.h"
#include "tests/support/media.h"
#include "tests/support/sink.h"
#include "tests/support/text.h"
#include "userspace/driver/media/audio_encoder.h"
#include "userspace/driver/media/stream_timing.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using driver::StreamTiming;

constexpr std::array kRefreshRates{24U, 25U, 30U, 50U, 60U};

StreamTiming timing_for(const std::map<std::string, std::string>& texts, uint32_t refresh_hz,
                        StreamTiming::Time min_audio_lead) {
    const auto settings = driver::Settings::read([&](const char* name) {
        return texts.contains(name) ? std::optional(texts.at(name)) : std::nullopt;
    });
    return StreamTiming::choose(settings.value(), refresh_hz, min_audio_lead);
}

TEST(Latency, NoPictureLeadsTheClockByMoreThanItsProfileAllowsOrSharesAPeriod) {
    for (const auto& [profile, limit] : {std::pair("work", 50ms), std::pair("game", 25ms)}) {
        for (const uint32_t rate : kRefreshRates) {
            SCOPED_TRACE(testing::Message() << profile << " at " << rate);
            const StreamTiming timing = timing_for({{"latency", profile}}, rate, 109ms);
            const int64_t period_ns = 1'000'000'000 / rate;
            Pacer pacer(rate);
            std::minstd_rand random(rate);
            StreamTiming::Time now = 1s;
            int64_t last_slot = 0;
            int early_frames = 0;
            for (int frame = 0; frame < 2000; ++frame) {
                now = std::max(now + StreamTiming::Time(random() % (2 * period_ns)),
                               pacer.earliest_frame());
                const auto grid_time = pacer.place_frame(now);
                const auto pts = timing.picture_pts(grid_time, now);
                ASSERT_LE(pts - now, limit);
                const int64_t slot = std::llround((pts - timing.video_lead) / 1.0s * rate);
                ASSERT_GT(slot, std::exchange(last_slot, slot));
                early_frames += pts != grid_time + timing.video_lead ? 1 : 0;
            }
            EXPECT_GT(early_frames, 0);
        }
    }
}

TEST(Latency, SoundTrailsByAtMost70MsForWorkAndNotAtAllForVideo) {
    for (const auto& encoder : {driver::AudioEncoder::lpcm(), driver::AudioEncoder::aac()[0],
                                driver::AudioEncoder::aac()[1]}) {
        for (const uint32_t rate : kRefreshRates) {
            const auto needed = encoder.min_pts_lead(true);
            const StreamTiming work = timing_for({}, rate, needed);
            EXPECT_LE(work.audio_lead - work.video_lead, 70ms);
            const StreamTiming video = timing_for({{"latency", "video"}}, rate, needed);
            EXPECT_EQ(video.audio_lead, video.video_lead);
            EXPECT_GT(video.audio_lead, needed);
            const StreamTiming file = timing_for({}, rate, encoder.min_pts_lead(false));
            EXPECT_EQ(file.audio_lead, file.video_lead);
        }
    }
}

TEST(Latency, AConfiguredLeadOverridesTheProfile) {
    const StreamTiming timing = timing_for({{"pts-lead", "50"}, {"latency", "game"}}, 60, 100ms);
    EXPECT_EQ(timing.video_lead, 100ms);
    EXPECT_EQ(timing.audio_lead, 100ms);
    EXPECT_FALSE(timing.max_video_lead);
}

TEST(Latency, ASessionWithLiveSoundFollowsItsProfileAndTellsTheSink) {
    struct Profile {
        const char* name;
        double max_lead_ms;
        const char* sink_mode;
    };
    for (const auto& [name, max_lead_ms, sink_mode] :
         {Profile{"work", 50, "normal"}, Profile{"game", 25, "low"},
          Profile{"video", 220, "high"}}) {
        SCOPED_TRACE(name);
        const Scratch scratch;
        const std::string offer =
            scratch.write("m3",
                          "wfd_video_formats: 00 00 01 01 0 0 40 00 0000 0000 00 none none\n"
                          "wfd_audio_codecs: AAC 00000001 "
                          "00\nmicrosoft_latency_management_capability: supported\n");
        LoopbackSession session(
            {"--source", "test", "--latency", name, "--audio", "gst:audiotestsrc is-live=true"},
            {"--m3", offer, "--report", scratch.path("report.json")});
        session.sink.await_pictures(30);
        ASSERT_EQ(session.sink.finish(), 0) << session.output();
        // A busy machine only shortens the lead.
        EXPECT_LE(
            std::stod(run({"jq", ".delays.pts_lead_ms.median", scratch.path("report.json")}).out),
            max_lead_ms);
        EXPECT_TRUE(contains(scratch.read("report.json"),
                             std::string("microsoft_latency_management_capability: ") + sink_mode));
        EXPECT_EQ(decode_complaints(session.sink.recording()), "");
    }
}

TEST(Latency, WithoutAudioTheStreamHasOnlyPictures) {
    LoopbackSession session({"--source", "test", "--mode", "640x360", "--audio", "none"});
    session.sink.await_pictures(10);
    ASSERT_EQ(session.sink.finish(), 0) << session.output();
    EXPECT_EQ(stream_info(session.sink.recording(), "v:0")["width"], "640");
    EXPECT_TRUE(stream_info(session.sink.recording(), "a:0").empty());
}

}  // namespace
}  // namespace castport::test
