// SPDX-License-Identifier: MIT
// The bit rate follows the link.
#include <gtest/gtest.h>

#include "tests/session/rig.h"
#include "tests/session/time_limit.h"
#include "userspace/driver/media/burst_limit.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

void await_target_height(Rig& rig, int height) {
    for (const TimeLimit limit("the new target mode"); rig.device.status().target.height != height;
         limit.check())
        rig.sink->await_pictures(1);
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
        // These two limit the loop.
        ASSERT_GT(grant.bytes, 0U);
        ASSERT_LE(grant.bytes, left);
        EXPECT_LE(grant.bytes, 65536U);
        left -= grant.bytes;
        now = grant.time;
    }
    EXPECT_NEAR((now - start) / 1us, 20'000, 100);
}

TEST(Link, MODE5_SmallerModesAreOfferedByHotplugAndTheOthersComeBackWithTheLink) {
    Rig rig({.offer = {.modes = {{1280, 720, 60}, kSmall}}, .link_bit_rate = 50'000'000});
    rig.await_monitor();
    rig.set_link_rate(2'000'000);
    EXPECT_EQ(rig.await_detail("mode"), "640x360@60");
    rig.sink->await_pictures(10);
    await_target_height(rig, 360);
    EXPECT_EQ(rig.port->modes()->size(), 1U);

    rig.set_link_rate(50'000'000);
    EXPECT_EQ(rig.await_detail("mode"), "1280x720@60");
    await_target_height(rig, 720);
    EXPECT_EQ(rig.port->modes()->size(), 2U);

    rig.set_link_rate(300'000);
    const Outcome outcome = rig.await_end();
    EXPECT_EQ(outcome.status, CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH) << outcome.message;
    EXPECT_EQ(rig.sink->wait(), 0);
    EXPECT_EQ(rig.trace().of("HOTPLUG").size(), 4U);
}

TEST(Link, UnderLossTheSessionStaysUpAndTheNextPictureAnswersEachRequest) {
    Rig rig({.offer = {.audio = "LPCM 00000002 00"}, .sink = {"--command", "lose 2"}});
    rig.await_monitor();
    rig.show(kSmall, 0x446688);
    const TimeLimit limit("a report of loss");
    while (std::stod(rig.await_detail("loss")) == 0)
        limit.check();
    rig.sink->await_pictures(120);
    rig.finish();

    // One picture may already be in the encoder when the request arrives.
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

TEST(Link, TheLatencyFromCommitToLastPacketIsReported) {
    Rig rig({});
    rig.await_monitor();
    rig.show(kSmall, 0x446688);
    EXPECT_GT(std::stod(rig.await_detail("latency")), 0);
}

}  // namespace
}  // namespace castport::test
