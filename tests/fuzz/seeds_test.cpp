// SPDX-License-Identifier: MIT
// Keeps the fuzz targets working between runs of the fuzzer.
#include <gtest/gtest.h>

#include <random>

#include "tests/fuzz/targets.h"

namespace castport::fuzz {
namespace {

TEST(Fuzz, EachTargetAcceptsItsFirstSeed) {
    for (const Target& target : all_targets())
        EXPECT_TRUE(target.run(target.seeds.at(0))) << target.name;
}

TEST(Fuzz, DamagedSeedsBreakNoInvariant) {
    std::minstd_rand random;
    for (const Target& target : all_targets()) {
        int stopped_early = 0;
        for (size_t round = 0; round < 300; ++round) {
            std::string input = target.seeds[round % target.seeds.size()];
            input[random() % input.size()] = static_cast<char>(random());
            if (round % 3 == 0)
                input.resize(random() % input.size());
            stopped_early += target.run(input) ? 0 : 1;
        }
        EXPECT_GT(stopped_early, 0) << target.name;
    }
}

}  // namespace
}  // namespace castport::fuzz
