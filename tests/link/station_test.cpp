// SPDX-License-Identifier: MIT
#include "userspace/lib/session/station.h"

#include <gtest/gtest.h>

namespace castport::connection {
namespace {

TEST(Station, CHUNK14_CountersAreConvertedToPerSecondValues) {
    DataRateMeter watch;
    EXPECT_EQ(watch.update({54'000'000, UINT32_MAX - 99, 10, 5}).transmitted_frames, 0U);
    const castport_data_rate busy = watch.update({72'000'000, 900, 110, 25});
    EXPECT_EQ(busy.encoder_bit_rate, 36'000'000U);
    EXPECT_EQ(busy.max_tx_bit_rate, 72'000'000U);
    EXPECT_EQ(busy.transmitted_frames, 880U);
    EXPECT_EQ(busy.retried_frames, 100U);
    EXPECT_EQ(busy.failed_frames, 20U);

    EXPECT_EQ(watch.update({72'000'000, 910, 110, 25}).encoder_bit_rate, 0U) << "idle";
    EXPECT_EQ(watch.update({1'000'000, 2000, 110, 25}).encoder_bit_rate, 0U) << "a beacon's rate";
    EXPECT_EQ(watch.update({72'000'000, 3, 0, 0}).transmitted_frames, 0U) << "associated anew";
}

TEST(Station, ANonWifiInterfaceHasNoStation) {
    EXPECT_FALSE(link::read_station("lo"));
    EXPECT_FALSE(link::read_station(""));
}

}  // namespace
}  // namespace castport::connection
