// SPDX-License-Identifier: MIT
#include <gtest/gtest.h>

#include "tests/audio/simulation.h"
#include "userspace/driver/media/audio_encoder.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

class Timeline : public testing::Test {
protected:
    static void SetUpTestSuite() { gst_init(nullptr, nullptr); }

    // Whatever the card does, the blocks must have no gaps, and each must be sent within 40 ms of
    // its time.
    void record(const SimulatedCard& card, Seconds length) {
        AudioTimeline timeline = driver::AudioEncoder::lpcm().timeline(0s, true);
        samples_.clear();
        card.play(timeline, length, [&](const AudioTimeline::Block& block, Time now) {
            ASSERT_EQ(block.time, AudioTimeline::Frames(samples_.size() / 2));
            ASSERT_GE(now, block.time);
            ASSERT_LE(now, block.time + 40ms);
            samples_.insert(samples_.end(), block.samples.begin(), block.samples.end());
        });
    }

    std::span<const int16_t> between(Seconds from, Seconds to) const {
        const auto index = [](Seconds time) { return 2 * std::lround(time.count() * 48000); };
        return {&samples_.at(index(from)), &samples_.at(index(to))};
    }

    double milliseconds_late(Seconds beep) const {
        return (onset(between(beep - 200ms, beep + 200ms)) - 200ms) / 1ms;
    }

    // Two samples of a sine predict the next sample. A lost or duplicated sample causes an error of
    // up to 2000.
    double largest_click(Seconds from, Seconds to) const {
        const double factor = 2 * std::cos(2 * M_PI * kBeepHz / 48000);
        const std::span<const int16_t> all = between(from, to);
        double largest = 0;
        for (const int16_t* at = &all[4]; at < &all.back(); at += 2)
            largest = std::max(largest, std::abs(at[0] - factor * at[-2] + at[-4]));
        return largest;
    }

    int loudest(Seconds from, Seconds to) const { return std::ranges::max(between(from, to)); }

private:
    std::vector<int16_t> samples_;
};

TEST_F(Timeline, DriftIsCorrectedWithoutAClick) {
    // Without correction, a clock that is 1000 ppm off would drift by 20 ms.
    for (const double ppm : {-1000, -300, 0, 300, 1000}) {
        record({.sound = beeps({0s}, 30s), .ppm = ppm}, 21s);
        EXPECT_LT(largest_click(100ms, 20s), 16) << ppm;
        EXPECT_NEAR(loudest(19s, 20s), kAmplitude, 160) << ppm;
    }
}

TEST_F(Timeline, AGapIsSilentAndWhatFollowsIsOnTime) {
    record({.sound = beeps({500ms, 3s}, 1s), .stall = {1s, 2s}}, 4s);
    EXPECT_GT(loudest(900ms, 950ms), kAmplitude / 2);
    EXPECT_EQ(loudest(1020ms, 2900ms), 0);
    EXPECT_NEAR(milliseconds_late(3s), 0, 6);
}

TEST_F(Timeline, ALossTooShortToEmptyTheQueueIsMadeUpFor) {
    record({.sound = beeps({2500ms}, 100ms), .stall = {1005ms, 1025ms}}, 3s);
    EXPECT_NEAR(milliseconds_late(2500ms), 0, 6);
}

TEST_F(Timeline, ABacklogLeavesNoDelayBehind) {
    record({.sound = beeps({2300ms, 12s}, 100ms), .stall = {1s, 2s}, .backlog = true}, 13s);
    EXPECT_NEAR(milliseconds_late(2300ms), 0, 11);
    EXPECT_NEAR(milliseconds_late(12s), 0, 2);
}

TEST_F(Timeline, ASourceWithLongBuffersIsDelayedButWhole) {
    record({.sound = beeps({1s}, 10s), .ppm = 300, .buffer_frames = 4800}, 6s);
    EXPECT_NEAR(milliseconds_late(1s), 90, 6);
    EXPECT_LT(largest_click(1200ms, 5s), 16);
}

TEST_F(Timeline, ASourceFarTooFastBuildsUpNoDelay) {
    record({.sound = beeps({5s}, 100ms), .ppm = 100'000}, 6s);
    EXPECT_NEAR(milliseconds_late(5s), 0, 15);
}

}  // namespace
}  // namespace castport::test
