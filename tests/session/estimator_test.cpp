// SPDX-License-Identifier: MIT
// The estimate of the link's rate, on simulated links. Each case runs for many seeds.
#include <gtest/gtest.h>

#include <functional>

#include "tests/session/link_simulator.h"
#include "userspace/driver/bandwidth.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;
using Conditions = LinkSimulator::Conditions;

constexpr uint32_t kStillKbps = 100;

// The seed also chooses the rate, the audio, how often the sink reports, and whether there is a
// radio.
LinkSimulator::Setup setup_for(uint32_t seed) {
    return {.seed = seed,
            .wanted_kbps = seed % 2 == 0 ? 8000U : 15000U,
            .audio = seed % 3 == 0 ? wfd::kLpcmStereo : wfd::kAacStereo,
            .report_period = seed % 4 < 2 ? 500ms : 1000ms,
            .has_radio = seed % 5 < 2};
}

struct Blip {
    const char* name;
    milliseconds length;
    std::function<void(Conditions&)> begin;
    milliseconds recovery = 5s;
};

void cut_off(Conditions& link) {
    link.loss = 1;
    link.reports_arrive = false;
}

const std::vector<Blip>& blips() {
    static const std::vector<Blip> all{
        {"out of range for 0.3 s", 300ms, cut_off},
        {"out of range for 1.5 s", 1500ms, cut_off},
        {"out for 8 s", 8s, cut_off},
        {"out for 4 s, one way", 4s, [](Conditions& link) { link.loss = 1; }},
        {"our queue held for 1 s", 1s, [](Conditions& link) { link.near_rate = 1; }},
        {"our queue held for 2 s", 2s, [](Conditions& link) { link.near_rate = 1; }},
        {"the router's queue held for 2 s", 2s, [](Conditions& link) { link.far_rate = 1; }},
        {"20 % loss for 3 s", 3s, [](Conditions& link) { link.loss = 0.2; }},
        {"50 % loss for 2 s", 2s, [](Conditions& link) { link.loss = 0.5; }},
        {"a crawl for 2 s", 2s, [](Conditions& link) { link.near_rate = 500e3; }},
    };
    return all;
}

TEST(Estimator, CHUNK14_AfterABlipTheFullRateIsBackInFiveSecondsAndNoModeIsLost) {
    for (const Blip& blip : blips()) {
        for (uint32_t seed = 0; seed < 60; ++seed) {
            SCOPED_TRACE(testing::Message() << blip.name << ", seed " << seed);
            LinkSimulator link(setup_for(seed));
            if (seed >= 30)
                link.conditions.content_kbps = kStillKbps;
            const Conditions good = link.conditions;
            link.run(3s + seed * 35ms);
            blip.begin(link.conditions);
            link.run(blip.length);
            link.conditions = good;
            link.run(blip.recovery);
            EXPECT_TRUE(link.at_full_rate()) << link.video_kbps();
            link.run(3s);
            EXPECT_TRUE(link.at_full_rate());
            EXPECT_FALSE(link.modes_reduced());
        }
    }
}

TEST(Estimator, AQueueThatAScanCausesLowersNothing) {
    const auto after_a_full_second = [](RateEstimator& estimator, bool scanning) {
        for (int i = 0; i < 2; ++i)
            estimator.add({.origin = CASTPORT_SAMPLE_SOCKET,
                           .delay_us = 80'000,
                           .sent_bit_rate = 8'000'000,
                           .delivered_bit_rate = 3'000'000});
        if (scanning)
            estimator.discard_samples();
        return estimator.recommend({.encoder_bit_rate = 20'000'000});
    };
    RateEstimator estimator;
    EXPECT_EQ(after_a_full_second(estimator, true), 20'000'000U);
    EXPECT_EQ(estimator.recommend({.encoder_bit_rate = 20'000'000}), 20'000'000U);
    EXPECT_LT(after_a_full_second(estimator, false), 3'000'000U);
}

TEST(Estimator, LossOnAStillScreenLowersNothing) {
    for (uint32_t seed = 0; seed < 30; ++seed) {
        LinkSimulator link(setup_for(seed));
        link.conditions.content_kbps = kStillKbps;
        link.run(3s);
        link.conditions.loss = 0.2;
        link.run(4s);
        EXPECT_NEAR(link.totals().mean_video_kbps, setup_for(seed).wanted_kbps, 1) << seed;
    }
}

TEST(Estimator, CHUNK14_ItFollowsALinkThatSlowsKeepsItsQueueShortAndRecovers) {
    for (uint32_t seed = 0; seed < 60; ++seed) {
        SCOPED_TRACE(seed);
        LinkSimulator::Setup setup = setup_for(seed);
        setup.needed_kbps = 500;
        LinkSimulator link(setup);
        double& bottleneck = seed < 30 ? link.conditions.near_rate : link.conditions.far_rate;
        const double capacity = 3.5e6 + seed % 7 * 400e3;
        link.run(3s + seed * 35ms);
        bottleneck = capacity;
        link.run(4s);
        EXPECT_GT(link.recommended(), 0U);
        link.run(4s);
        link.run(40s);
        EXPECT_LT(link.totals().worst_delay_ms, 200);
        EXPECT_LT(link.totals().loss, 0.001);
        EXPECT_GT(driver::bit_rate_for(link.totals().mean_video_kbps, setup.audio),
                  0.75 * capacity);
        bottleneck = 100e6;
        link.run(12s);
        EXPECT_TRUE(link.at_full_rate());
        EXPECT_FALSE(link.modes_reduced());
    }
}

TEST(Estimator, AShortQueueThatOverflowsLowersTheRate) {
    for (uint32_t seed = 0; seed < 30; ++seed) {
        SCOPED_TRACE(seed);
        LinkSimulator::Setup setup = setup_for(seed);
        setup.needed_kbps = 500;
        LinkSimulator link(setup);
        link.conditions = {.far_rate = 4e6, .far_queue_bytes = 15e3};
        link.run(10s);
        link.run(40s);
        EXPECT_LT(link.totals().loss, 0.03);
        EXPECT_GT(driver::bit_rate_for(link.totals().mean_video_kbps, setup.audio), 3e6);
    }
}

TEST(Estimator, LossThatALowerRateDoesNotCureNeverEndsTheSession) {
    for (uint32_t seed = 0; seed < 45; ++seed) {
        SCOPED_TRACE(seed);
        LinkSimulator::Setup setup = setup_for(seed);
        setup.needed_kbps = driver::min_video_kbps(driver::kSmallestUsefulMode);
        LinkSimulator link(setup);
        link.conditions.loss = std::array{0.02, 0.15, 0.3}.at(seed / 15);
        link.run(60s);
        EXPECT_FALSE(link.modes_reduced());
        EXPECT_GT(link.totals().mean_video_kbps, (seed < 15 ? 0.999 : 0.5) * setup.wanted_kbps);
    }
}

TEST(Estimator, MODE5_ALinkThatStaysTooSlowIsGivenUpEvenWithLittleToSend) {
    for (uint32_t seed = 0; seed < 30; ++seed) {
        SCOPED_TRACE(seed);
        LinkSimulator link(setup_for(seed));
        link.conditions.content_kbps = 2000;
        link.conditions.far_queue_bytes = 5e3;
        (seed < 15 ? link.conditions.near_rate : link.conditions.far_rate) = 800e3;
        link.run(12s);
        EXPECT_FALSE(link.gave_up());
        link.run(25s);
        EXPECT_TRUE(link.gave_up());
    }
}

TEST(Estimator, ASinkThatHasGoneIsNotTakenForASlowLink) {
    for (uint32_t seed = 0; seed < 30; ++seed) {
        LinkSimulator link(setup_for(seed));
        link.run(3s + seed * 35ms);
        cut_off(link.conditions);
        // With nobody to answer ARP or to acknowledge frames, packets stay in the socket.
        if (seed % 2 == 0)
            link.conditions.near_rate = 1;
        link.run(40s);
        EXPECT_FALSE(link.modes_reduced()) << seed;
    }
}

// If the link can carry the mode between short disturbances, the mode is never withdrawn.
TEST(Estimator, RandomTracesOfCapacityLossAndOutageEndAtTheFullRate) {
    for (uint32_t seed = 0; seed < 100; ++seed) {
        SCOPED_TRACE(seed);
        LinkSimulator::Setup setup = setup_for(seed);
        setup.needed_kbps = driver::min_video_kbps(driver::kSmallestUsefulMode);
        LinkSimulator link(setup);
        std::mt19937 random(seed);
        for (int stretch = 0; stretch < 6; ++stretch) {
            const Conditions usual{.near_rate = 5e6 + random() % 30'000'000,
                                   .far_rate = 5e6 + random() % 30'000'000,
                                   .loss = random() % 3 / 100.0,
                                   .content_kbps = random() % 2 == 0 ? kStillKbps : UINT32_MAX};
            link.conditions = usual;
            link.run(8s + milliseconds(random() % 4000));
            const Blip& blip = blips().at(random() % blips().size());
            blip.begin(link.conditions);
            link.run(blip.length);
        }
        link.conditions = {};
        link.run(25s);
        EXPECT_TRUE(link.at_full_rate());
        EXPECT_FALSE(link.gave_up());
    }
}

castport_link_sample report(uint64_t bit_rate, uint32_t delay_us) {
    return {.origin = CASTPORT_SAMPLE_SINK,
            .delay_us = delay_us,
            .sent_bit_rate = bit_rate,
            .delivered_bit_rate = bit_rate};
}

TEST(Estimator, ASinkThatReportsLateDoesNotStarveTheSession) {
    const auto after_reports = [](uint64_t rate, std::initializer_list<uint32_t> delays_us) {
        RateEstimator estimator;
        for (const uint32_t delay_us : delays_us)
            estimator.add(report(rate, delay_us));
        return estimator.recommend({});
    };
    EXPECT_EQ(after_reports(8'000'000, {120'000, 130'000, 125'000}), 0U);
    EXPECT_EQ(after_reports(200'000, {0, 900'000, 900'000}), 0U);
    EXPECT_EQ(after_reports(2'500'000, {0, 900'000, 900'000}), 2'000'000U);
}

TEST(Estimator, AQueueThatStandsInTheSocketGivesTheLinksCapacity) {
    driver::LinkMeter::Time now;
    driver::LinkMeter meter(now);
    RateEstimator estimator;
    for (int i = 0; i < 4; ++i) {
        meter.picture_begins(40'000);
        meter.sent(i, 92, 125'000, now += 250ms);
        estimator.add(meter.sample_socket(50'000, now));
    }
    EXPECT_EQ(estimator.recommend({.encoder_bit_rate = 30'000'000}), 3'400'000U);
}

TEST(Estimator, TheRadiosRateIsTheCeilingAndLastingFailuresLowerTheRate) {
    RateEstimator estimator;
    estimator.add({.sent_bit_rate = 10'000'000, .delivered_bit_rate = 10'000'000});
    EXPECT_EQ(estimator.recommend({20'000'000, 0, 900, 9, 90, 1}), 20'000'000U);
    EXPECT_EQ(estimator.recommend({20'000'000, 0, 400, 400, 100, 100}), 20'000'000U);
    EXPECT_EQ(estimator.recommend({20'000'000, 0, 400, 400, 100, 100}), 5'100'000U);
}

TEST(Estimator, AReportOfPacketsThatWereNeverSentIsIgnored) {
    driver::LinkMeter::Time now;
    driver::LinkMeter meter(now);
    meter.sent(100, 1, 1000, now);
    meter.sample_report({100, 0, now});
    meter.sent(110, 10, 10000, now);
    EXPECT_FALSE(meter.sample_report({111, 0, now + 1s}));
    EXPECT_EQ(meter.sample_report({110, INT32_MAX, now + 1s}).value().loss_ppm, 1'000'000U);
}

}  // namespace
}  // namespace castport::test
