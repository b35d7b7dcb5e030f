// SPDX-License-Identifier: MIT
// Each vector version of the deblocking filter must give what the scalar reference gives.
#include "userspace/lib/h264/encoder/edge_kernels.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "tests/h264/yuv.h"

namespace castport::test {
namespace {

using h264::EdgeKernels;

class VectorEdgeKernels : public testing::TestWithParam<const EdgeKernels*> {};

h264::Edge random_edge(Random& random) {
    h264::Edge edge{.alpha = static_cast<int16_t>(random.pick({4, 20, 80, 255})),
                    .beta = static_cast<int16_t>(random.between(2, 18)),
                    .strong = random.one_in(3)};
    for (int part = 0; part < 4; ++part)
        std::fill_n(&edge.clip[4 * part], 4, random.pick({-1, 0, 1, 5, 25}));
    return edge;
}

TEST_P(VectorEdgeKernels, EveryKindOfEdgeMatches) {
    constexpr int kStride = 27;
    constexpr int kRounds = 8000;
    constexpr int kFirstSample = 4 * kStride + 4;
    Random random(2);
    int filtered = 0;
    for (int round = 0; round < kRounds; ++round) {
        // Only samples that are nearly alike are filtered.
        const int centre = random.pick({0, 128, 255});
        const int spread = random.pick({2, 10, 40});
        std::vector<uint8_t> before(size_t{kStride} * 21);
        for (uint8_t& sample : before)
            sample = std::clamp(centre + random.between(-spread, spread), 0, 255);

        const h264::Edge edge = random_edge(random);
        const auto filter = round % 2 == 0 ? &EdgeKernels::luma : &EdgeKernels::chroma;
        const bool vertical = round % 4 < 2;
        std::vector<uint8_t> expected = before;
        std::vector<uint8_t> actual = before;
        (h264::scalar_edge_kernels().*filter)(&expected[kFirstSample], kStride, vertical, edge);
        (GetParam()->*filter)(&actual[kFirstSample], kStride, vertical, edge);
        ASSERT_EQ(actual, expected) << "round " << round;
        filtered += expected != before ? 1 : 0;
    }
    EXPECT_GT(filtered, kRounds / 2);
}

INSTANTIATE_TEST_SUITE_P(Kernels, VectorEdgeKernels, testing::ValuesIn(h264::vector_edge_kernels()),
                         [](const auto& test) { return std::string(test.param->name); });

}  // namespace
}  // namespace castport::test
