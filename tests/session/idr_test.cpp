// SPDX-License-Identifier: MIT
// The IDR pictures that a sink needs and does not ask for.
#include <gtest/gtest.h>

#include <vector>

#include "userspace/driver/idr_schedule.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using Due = driver::IdrSchedule::Due;
using Times = std::vector<int64_t>;

class ScheduledIdrs : public testing::Test {
protected:
    // Returns the times at which IDR pictures are due, in milliseconds since the start. Optionally
    // simulates an RTCP report every second.
    Times run(std::chrono::milliseconds duration, std::optional<int32_t> lost = {}) {
        Times due;
        for (const auto end = now_ + duration; now_ < end;) {
            now_ += 100ms;
            if (lost && now_.time_since_epoch() % 1s == 500ms)
                schedule_.reported(*lost, now_);
            const Due what = schedule_.take_due(now_);
            if (what != Due::Nothing)
                due.push_back(now_.time_since_epoch() / 1ms);
            if (what == Due::PeriodicRepair)
                periodic_.push_back(due.back());
        }
        return due;
    }

    driver::IdrSchedule schedule_;
    driver::IdrSchedule::Time now_;
    Times periodic_;  // the times at which an unseen repair would do
};

TEST_F(ScheduledIdrs, ASinkThatSaysNothingGetsThreeAtTheStartAndThenOneEveryFourSeconds) {
    schedule_.restart(true, now_);
    EXPECT_EQ(run(12s), (Times{1000, 2000, 3000, 7000, 11000}));
    schedule_.restart(true, now_);
    EXPECT_EQ(run(3s), (Times{13000, 14000, 15000}));
    EXPECT_EQ(periodic_, (Times{7000, 11000}));
}

TEST_F(ScheduledIdrs, ASinkThatCannotAskGetsOneEveryTwoSeconds) {
    schedule_.restart(false, now_);
    EXPECT_EQ(run(8s, 0), (Times{1000, 2000, 3000, 5000, 7000}));
    EXPECT_EQ(periodic_, (Times{5000, 7000}));
}

TEST_F(ScheduledIdrs, ASinkThatReportsGetsOneForEachLossUntilItFallsSilent) {
    schedule_.restart({}, now_);
    EXPECT_EQ(run(20s, 0), (Times{1000, 2000, 3000}));
    EXPECT_EQ(run(5s, 7), Times{20500});
    // Late and duplicate packets lower the count of lost packets.
    EXPECT_EQ(run(2s, 5), Times{});
    EXPECT_EQ(run(2s, 6), Times{27500});
    EXPECT_EQ(run(12s), (Times{36600, 40600}));
    EXPECT_EQ(periodic_, (Times{36600, 40600}));
}

TEST_F(ScheduledIdrs, ASinkThatHasRequestedOneGetsMoreOnlyAfterLoss) {
    schedule_.restart({}, now_);
    schedule_.asked(now_);
    EXPECT_EQ(run(20s), Times{});
    EXPECT_EQ(run(2s, 1), Times{20500});
}

TEST_F(ScheduledIdrs, AFloodOfReportsGetsAFewASecond) {
    schedule_.restart({}, now_);
    size_t sent = 0;
    for (int32_t lost = 1; lost <= 30; ++lost) {
        schedule_.reported(lost, now_);
        sent += run(100ms).size();
    }
    EXPECT_EQ(sent, 10U);
}

}  // namespace
}  // namespace castport::test
