// SPDX-License-Identifier: MIT
#include "userspace/lib/base/token_bucket.h"

#include <gtest/gtest.h>

namespace castport {
namespace {

using namespace std::chrono_literals;

TEST(TokenBucket, TakesOneBurstAndThenTheSteadyRate) {
    TokenBucket bucket(20, 4);
    TokenBucket::Time now;
    EXPECT_TRUE(bucket.spend(now, 20));
    for (int unit = 0; unit < 100; ++unit) {
        ASSERT_FALSE(bucket.spend(now + 249ms)) << unit;
        ASSERT_TRUE(bucket.spend(now += 250ms)) << unit;
    }
}

TEST(TokenBucket, SilenceSavesUpNoMoreThanOneBurst) {
    TokenBucket bucket(20, 4);
    const TokenBucket::Time start;
    EXPECT_TRUE(bucket.spend(start));
    EXPECT_FALSE(bucket.spend(start + 1h, 21));
    EXPECT_TRUE(bucket.spend(start + 1h, 20));
}

}  // namespace
}  // namespace castport
