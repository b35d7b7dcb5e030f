// SPDX-License-Identifier: MIT
// The bit rate follows the link.
#include <gtest/gtest.h>

#include <algorithm>
#include <deque>

#include "tests/session/rig.h"
#include "userspace/driver/media/burst_limit.h"
#include "userspace/driver/media/link_meter.h"
#include "userspace/host/rate_estimator.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using driver::LinkMeter;

// The real meter and estimator in simulated time, with a bottleneck somewhere along the way.
class SimulatedLink {
public:
    void run(std::chrono::milliseconds duration) {
        for (const auto end = now_ + duration; now_ < end;)
            step();
    }
    double rate() const {
        return recommended != 0 ? std::min<double>(recommended, wanted) : wanted;
    }
    double delay_ms() const { return queue_.size() * kPacketBits / capacity * 1000; }

    double capacity = 20e6;
    double wanted = 15e6;
    int lose_one_in = 0;
    size_t queue_packets = 300;
    uint64_t recommended = 0;

private:
    static constexpr uint32_t kPacketBytes = 1356;
    static constexpr double kPacketBits = 8 * kPacketBytes;

    // One millisecond.
    void step() {
        now_ += 1ms;
        ++ticks_;
        to_send_ += rate() / 1000;
        while (to_send_ >= kPacketBits) {
            to_send_ -= kPacketBits;
            meter_.sent(static_cast<uint16_t>(++sent_), 1, kPacketBytes, now_);
            if (queue_.size() < queue_packets && (lose_one_in == 0 || sent_ % lose_one_in != 0))
                queue_.push_back(sent_);
        }
        to_carry_ += capacity / 1000;
        while (to_carry_ >= kPacketBits) {
            to_carry_ -= kPacketBits;
            if (!queue_.empty()) {
                highest_ = queue_.front();
                queue_.pop_front();
                ++arrived_;
            }
        }
        if (ticks_ % 500 == 123) {
            if (const auto sample =
                    meter_.sample_report({static_cast<uint16_t>(highest_),
                                          static_cast<int32_t>(highest_ - arrived_), now_}))
                estimator_.add(*sample);
        }
        if (ticks_ % 1000 == 0)
            recommended = estimator_.recommend({});
    }

    LinkMeter::Time now_;
    LinkMeter meter_{now_};
    RateEstimator estimator_;
    std::deque<int64_t> queue_;
    int64_t ticks_ = 0, sent_ = 0, highest_ = 0, arrived_ = 0;
    double to_send_ = 0, to_carry_ = 0;
};

TEST(Rate, CHUNK14_ItFallsWithTheLinkUntilTheQueueHasDrainedAndThenRecovers) {
    for (const auto phase : {0ms, 300ms, 600ms, 900ms}) {
        SimulatedLink link;
        link.run(10s + phase);
        EXPECT_EQ(link.rate(), 15e6);
        link.capacity = 4e6;
        link.run(3s);
        EXPECT_LT(link.rate(), 4e6);
        link.run(2s);
        double sum = 0;
        for (int second = 0; second < 60; ++second) {
            EXPECT_LT(link.delay_ms(), 150) << second;
            link.run(1s);
            sum += link.rate();
        }
        EXPECT_GT(sum / 60, 3e6);
        link.capacity = 20e6;
        link.run(20s);
        EXPECT_EQ(link.rate(), 15e6);
    }
}

TEST(Rate, AShortQueueThatOverflowsLowersItToo) {
    SimulatedLink link;
    link.queue_packets = 10;
    link.capacity = 4e6;
    link.run(3s);
    EXPECT_NEAR(link.rate(), 3.4e6, 0.4e6);
}

TEST(Rate, LightLossLeavesItAlone) {
    SimulatedLink link;
    link.lose_one_in = 50;
    link.run(20s);
    EXPECT_EQ(link.recommended, 0U);
}

TEST(Rate, AHiccupOnAnIdleLinkLeavesItAlone) {
    SimulatedLink link;
    link.wanted = 300e3;
    link.run(5400ms);
    link.capacity = 1;
    link.run(400ms);
    link.capacity = 20e6;
    link.run(300ms);
    EXPECT_EQ(link.recommended, 0U);
}

TEST(Rate, ASinkThatReportsLateDoesNotStarveTheSession) {
    const auto after_reports = [](uint64_t rate, std::initializer_list<uint32_t> delays_us) {
        RateEstimator estimator;
        for (const uint32_t delay_us : delays_us)
            estimator.add({CASTPORT_SAMPLE_SINK, delay_us, 0, 0, rate, rate});
        return estimator.recommend({});
    };
    EXPECT_EQ(after_reports(8'000'000, {120'000, 130'000, 125'000}), 0U);
    EXPECT_EQ(after_reports(200'000, {0, 900'000, 900'000}), 0U);
    EXPECT_EQ(after_reports(2'500'000, {0, 900'000, 900'000}), 2'000'000U);
}

TEST(Rate, AQueueThatStandsInTheSocketGivesTheLinksCapacity) {
    LinkMeter::Time now;
    LinkMeter meter(now);
    RateEstimator estimator;
    for (int i = 0; i < 4; ++i) {
        meter.picture_begins(40'000);
        meter.sent(i, 92, 125'000, now += 250ms);
        estimator.add(meter.sample_socket(50'000, now));
    }
    EXPECT_EQ(estimator.recommend({.encoder_bit_rate = 30'000'000}), 3'400'000U);
}

TEST(Rate, TheRadiosRateIsTheCeilingAndItsFailuresLowerIt) {
    RateEstimator estimator;
    estimator.add({.sent_bit_rate = 10'000'000, .delivered_bit_rate = 10'000'000});
    EXPECT_EQ(estimator.recommend({20'000'000, 0, 900, 9, 90, 1}), 20'000'000U);
    EXPECT_EQ(estimator.recommend({20'000'000, 0, 400, 400, 100, 100}), 5'100'000U);
}

TEST(Rate, AReportOfPacketsThatWereNeverSentIsPassedOver) {
    LinkMeter::Time now;
    LinkMeter meter(now);
    meter.sent(100, 1, 1000, now);
    meter.sample_report({100, 0, now});
    meter.sent(110, 10, 10000, now);
    EXPECT_FALSE(meter.sample_report({111, 0, now + 1s}));
    EXPECT_EQ(meter.sample_report({110, INT32_MAX, now + 1s}).value().loss_ppm, 1'000'000U);
}

TEST(Bursts, AnOrdinaryPictureGoesAtOnceAndALargeOneIsSpreadOut) {
    driver::BurstLimit limit;
    auto now = driver::BurstLimit::Time() + 1s;
    const auto first = limit.take(30'000, 8000, now);
    EXPECT_EQ(first.bytes, 30'000U);
    EXPECT_EQ(first.time, now);

    const auto start = now += 1s;
    for (size_t left = 165'536; left > 0;) {
        const auto grant = limit.take(left, 8000, now);
        EXPECT_LE(grant.bytes, 65536U);
        left -= grant.bytes;
        now = grant.time;
    }
    EXPECT_NEAR((now - start) / 1us, 20'000, 100);
}

TEST(Link, MODE5_SmallerModesAreOfferedByHotplugBeforeGivingUp) {
    Rig rig({.offer = {.modes = {{1280, 720, 60}, kSmall}}, .link_bit_rate = 50'000'000});
    rig.await_monitor();
    rig.set_link_rate(2'000'000);
    EXPECT_EQ(rig.await_detail("mode"), "640x360@60");
    rig.sink->await_pictures(10);
    while (rig.device.status().target.height != 360)
        rig.sink->await_pictures(1);
    EXPECT_EQ(rig.port->modes()->size(), 1U);

    rig.set_link_rate(300'000);
    const Outcome outcome = rig.await_end();
    EXPECT_EQ(outcome.status, CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH) << outcome.message;
    EXPECT_EQ(rig.sink->wait(), 0);
    EXPECT_EQ(rig.trace().of("HOTPLUG").size(), 3U);
}

TEST(Link, UnderLossTheSessionStaysUpAndTheNextPictureAnswersEachRequest) {
    Rig rig({.offer = {.audio = "LPCM 00000002 00"}, .sink = {"--command", "lose 2"}});
    rig.await_monitor();
    rig.show(kSmall, 0x446688);
    while (std::stod(rig.await_detail("loss")) == 0) {
    }
    rig.sink->await_pictures(120);
    rig.finish();

    // One picture may be under way as the request comes.
    int requests = 0;
    std::optional<int> pictures_since;
    for (const auto& row : rig.trace().rows) {
        if (row.event == "IFRAME_RQ") {
            ++requests;
            pictures_since = 0;
        } else if (row.event == "DRIVER_DEFINED_1") {
            pictures_since.reset();
        } else if (pictures_since && (row.event == "REPEAT" || row.event == "DRIVER_DEFINED_2")) {
            EXPECT_LE(++*pictures_since, 1) << row.time_us;
        }
    }
    EXPECT_GE(requests, 2);
}

TEST(Link, TheLatencyFromCommitToLastPacketIsTold) {
    Rig rig({});
    rig.await_monitor();
    rig.show(kSmall, 0x446688);
    EXPECT_GT(std::stod(rig.await_detail("latency")), 0);
}

}  // namespace
}  // namespace castport::test
