// SPDX-License-Identifier: MIT
#include "wfd/allowance.h"

#include <gtest/gtest.h>

namespace wfd {
namespace {

using namespace std::chrono_literals;

TEST(Allowance, TakesOneBurstAndThenTheSteadyRate) {
    Allowance allowance(20, 4);
    Allowance::Time now;
    EXPECT_TRUE(allowance.spend(now, 20));
    for (int unit = 0; unit < 100; ++unit) {
        ASSERT_FALSE(allowance.spend(now + 249ms)) << unit;
        ASSERT_TRUE(allowance.spend(now += 250ms)) << unit;
    }
}

TEST(Allowance, SilenceSavesUpNoMoreThanOneBurst) {
    Allowance allowance(20, 4);
    const Allowance::Time start;
    EXPECT_TRUE(allowance.spend(start));
    EXPECT_FALSE(allowance.spend(start + 1h, 21));
    EXPECT_TRUE(allowance.spend(start + 1h, 20));
}

}  // namespace
}  // namespace wfd
