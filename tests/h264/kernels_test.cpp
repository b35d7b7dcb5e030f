// SPDX-License-Identifier: MIT
// Each vector version of a kernel must give what the scalar reference gives.
#include "userspace/lib/h264/encoder/kernels.h"

#include <gtest/gtest.h>

#include "tests/h264/yuv.h"

namespace castport::test {
namespace {

using h264::Kernels;
using h264::Quantiser;
using h264::Rounding;
using h264::Strip;

// No row but the first is aligned.
constexpr int kBlockStride = 38;

// Pairs of blocks. They are unrelated, opposite, equal, or a little different.
const std::vector<std::pair<Yuv, Yuv>>& block_pairs() {
    static const auto pairs = [] {
        Random random(1);
        std::vector<std::pair<Yuv, Yuv>> made;
        for (int i = 0; i < 16 * kTextures; ++i) {
            const Yuv a = draw(static_cast<Texture>(i % kTextures), kBlockStride, 24, random);
            Yuv b = draw(static_cast<Texture>(random.between(0, kTextures - 1)), kBlockStride, 24,
                         random);
            const int kind = i / kTextures % 4;
            for (size_t at = 0; at < a.bytes.size() && kind != 0; ++at)
                b.bytes[at] = a.bytes[at] ^ (kind == 1 ? 255 : kind == 2 ? 0 : random.bits() % 8);
            made.emplace_back(a, b);
        }
        return made;
    }();
    return pairs;
}

std::vector<const Quantiser*> all_quantisers() {
    std::vector<const Quantiser*> all;
    for (int qp = 0; qp <= h264::kMaxQp; ++qp) {
        for (const Rounding rounding : {Rounding::Sixth, Rounding::Third, Rounding::Half}) {
            for (const bool separate_dc : {false, true})
                all.push_back(&Quantiser::get(qp, rounding, separate_dc));
        }
    }
    return all;
}

// Only the lanes that kernels.h gives a meaning to.
bool is_same_block(const Strip& a, const Strip& b, int block) {
    for (int column = 0; column < 4; ++column) {
        if (std::memcmp(&a.levels[column][4 * block], &b.levels[column][4 * block], 8) != 0)
            return false;
    }
    return a.dc[4 * block] == b.dc[4 * block] && a.magnitude(block) == b.magnitude(block);
}

class VectorKernels : public testing::TestWithParam<const Kernels*> {
protected:
    const Kernels& scalar_ = h264::scalar_kernels();
    const Kernels& vector_ = *GetParam();
    Random random_{2};
};

TEST_P(VectorKernels, EqualSeesEachSampleOfTheBlockAndNoOther) {
    const std::vector<uint8_t> a = draw(Texture::Noise, kBlockStride, 18, random_).bytes;
    for (const int rows : {4, 8, 12, 16}) {
        for (int at = 0; at < 17 * kBlockStride; ++at) {
            std::vector<uint8_t> b = a;
            b[at] ^= 1 << at % 8;
            const bool outside = at % kBlockStride >= 16 || at / kBlockStride >= rows;
            ASSERT_EQ(scalar_.equal(a.data(), b.data(), kBlockStride, rows), outside) << at;
            ASSERT_EQ(vector_.equal(a.data(), b.data(), kBlockStride, rows), outside) << at;
        }
    }
}

TEST_P(VectorKernels, SumsOfDifferencesMatch) {
    for (const auto& [first, second] : block_pairs()) {
        const uint8_t* a = first.bytes.data() + random_.between(0, 3);
        const uint8_t* b = second.bytes.data() + (a - first.bytes.data());
        for (const int rows : {4, 8, 12, 16}) {
            ASSERT_EQ(vector_.sad(a, b, kBlockStride, rows), scalar_.sad(a, b, kBlockStride, rows));
            ASSERT_EQ(vector_.ssd(a, b, kBlockStride, rows), scalar_.ssd(a, b, kBlockStride, rows));
        }
    }
}

TEST_P(VectorKernels, SumsAroundABlockMatch) {
    for (const auto& [first, second] : block_pairs()) {
        std::array<ptrdiff_t, 4> steps{};
        for (ptrdiff_t& step : steps)
            step = random_.between(-1, 1) * kBlockStride + random_.between(-1, 1);
        const uint8_t* a = first.row(0, 1) + 1;
        const uint8_t* b = second.row(0, 1) + 1;
        ASSERT_EQ(vector_.sad_around(a, b, kBlockStride, steps),
                  scalar_.sad_around(a, b, kBlockStride, steps));
    }
}

TEST_P(VectorKernels, IntraPredictionsMatch) {
    // The steepest plane that H.264 8.3.3.4 can give.
    constexpr int kSteepest = (5 * 36 * 255 + 32) >> 6;
    const auto slope = [&] {
        return random_.pick<int>({-kSteepest, kSteepest, random_.between(-kSteepest, kSteepest),
                                  random_.between(-40, 40)});
    };
    for (const auto& [source, other] : block_pairs()) {
        h264::IntraEdges edges{.dc = other.bytes[0]};
        std::memcpy(edges.above.data(), other.row(0, 0), 16);
        std::memcpy(edges.left.data(), other.row(0, 1), 16);
        h264::Gradient& gradient = edges.gradient;
        gradient.across = slope();
        gradient.down = slope();
        gradient.corner =
            16 * (edges.above[15] + edges.left[15] + 1) - 7 * (gradient.across + gradient.down);
        ASSERT_EQ(vector_.sad_intra(source.bytes.data(), kBlockStride, edges),
                  scalar_.sad_intra(source.bytes.data(), kBlockStride, edges));

        std::vector<uint8_t> expected = other.bytes;
        std::vector<uint8_t> actual = other.bytes;
        scalar_.fill_gradient(gradient, expected.data(), kBlockStride);
        vector_.fill_gradient(gradient, actual.data(), kBlockStride);
        ASSERT_EQ(actual, expected);
    }
}

TEST_P(VectorKernels, InterleaveMatchesAtEveryLength) {
    const Yuv noise = draw(Texture::Noise, 100, 2, random_);
    for (int count = 1; count <= 100; ++count) {
        const std::vector<uint8_t> cb(noise.row(0, 0), noise.row(0, 0) + count);
        const std::vector<uint8_t> cr(noise.row(0, 1), noise.row(0, 1) + count);
        std::vector<uint8_t> expected(256);
        std::vector<uint8_t> actual(256);
        scalar_.interleave(cb.data(), cr.data(), expected.data(), count);
        vector_.interleave(cb.data(), cr.data(), actual.data(), count);
        ASSERT_EQ(actual, expected) << count;
    }
}

TEST_P(VectorKernels, AverageMatches) {
    for (const auto& [from, to] : block_pairs()) {
        for (const int right : {0, 2}) {
            for (const int down : {0, kBlockStride}) {
                std::vector<uint8_t> expected = to.bytes;
                std::vector<uint8_t> actual = to.bytes;
                scalar_.average(from.bytes.data(), right, down, expected.data(), kBlockStride);
                vector_.average(from.bytes.data(), right, down, actual.data(), kBlockStride);
                ASSERT_EQ(actual, expected);
            }
        }
    }
}

TEST_P(VectorKernels, TransformsMatchAtEveryQp) {
    for (const Quantiser* quantiser : all_quantisers()) {
        SCOPED_TRACE(quantiser->qp);
        for (const auto& [source, prediction] : block_pairs()) {
            const bool chroma = random_.one_in(2);
            Strip expected_strip{};
            Strip actual_strip{};
            ASSERT_EQ(vector_.forward(source.bytes.data(), prediction.bytes.data(), kBlockStride,
                                      chroma, *quantiser, actual_strip),
                      scalar_.forward(source.bytes.data(), prediction.bytes.data(), kBlockStride,
                                      chroma, *quantiser, expected_strip));
            for (int block = 0; block < 4; ++block)
                ASSERT_TRUE(is_same_block(actual_strip, expected_strip, block));

            std::vector<uint8_t> expected = prediction.bytes;
            std::vector<uint8_t> actual = prediction.bytes;
            ASSERT_EQ(
                vector_.inverse(actual_strip, *quantiser, chroma, actual.data(), kBlockStride),
                scalar_.inverse(expected_strip, *quantiser, chroma, expected.data(), kBlockStride));
            ASSERT_EQ(actual, expected);
        }
    }
}

TEST_P(VectorKernels, SingleBlocksMatchAtEveryQp) {
    for (const Quantiser* quantiser : all_quantisers()) {
        if (quantiser->separate_dc[0] != 0)
            continue;
        SCOPED_TRACE(quantiser->qp);
        Strip expected_strip{};
        Strip actual_strip{};
        for (const auto& [source, prediction] : block_pairs()) {
            const int block = random_.between(0, 3);
            std::vector<uint8_t> expected = prediction.bytes;
            std::vector<uint8_t> actual = prediction.bytes;
            ASSERT_EQ(vector_.code_block(source.bytes.data(), actual.data(), kBlockStride,
                                         *quantiser, actual_strip, block),
                      scalar_.code_block(source.bytes.data(), expected.data(), kBlockStride,
                                         *quantiser, expected_strip, block));
            ASSERT_EQ(actual, expected);
            for (int each = 0; each < 4; ++each)
                ASSERT_TRUE(is_same_block(actual_strip, expected_strip, each));
        }
    }
}

// Pictures hardly ever overflow the transform, so this test makes up its levels. Each level still
// fits 16 bits when it is scaled, as the levels from forward() do.
TEST_P(VectorKernels, OverflowIsReportedAlike) {
    int overflows = 0;
    int rounds = 0;
    for (const Quantiser* quantiser : all_quantisers()) {
        for (int round = 0; round < 24; ++round, ++rounds) {
            const int limit = INT16_MAX >> round % 4;
            const int rarity = random_.pick({1, 4, 16});
            Strip strip{};
            for (int lane = 0; lane < 16; ++lane) {
                for (int column = 0; column < 4; ++column) {
                    if (random_.one_in(rarity))
                        strip.levels[column][lane] =
                            random_.between(-limit, limit) / quantiser->scale[column][lane % 4];
                }
                strip.dc[lane] = random_.between(-limit - 1, limit);
            }
            const bool chroma = random_.one_in(2);
            std::vector<uint8_t> expected = block_pairs()[round].first.bytes;
            std::vector<uint8_t> actual = expected;
            const bool fits =
                scalar_.inverse(strip, *quantiser, chroma, expected.data(), kBlockStride);
            ASSERT_EQ(vector_.inverse(strip, *quantiser, chroma, actual.data(), kBlockStride), fits)
                << "QP " << quantiser->qp;
            ASSERT_EQ(actual, expected) << "QP " << quantiser->qp;
            overflows += fits ? 0 : 1;
        }
    }
    EXPECT_GT(overflows, rounds / 10);
    EXPECT_LT(overflows, rounds - rounds / 10);
}

TEST_P(VectorKernels, ScansMatch) {
    for (int round = 0; round < 2000; ++round) {
        const int rarity = random_.pick({1, 2, 8});
        Strip strip{};
        for (auto& column : strip.levels) {
            for (int16_t& level : column)
                level = random_.one_in(rarity) ? random_.pick({1, -1, 256, -256, 2063}) : 0;
        }
        const int block = round % 4;
        std::array<int16_t, 16> expected{};
        std::array<int16_t, 16> actual{};
        ASSERT_EQ(vector_.scan(strip, block, actual), scalar_.scan(strip, block, expected));
        ASSERT_EQ(actual, expected);
    }
}

INSTANTIATE_TEST_SUITE_P(Kernels, VectorKernels, testing::ValuesIn(h264::vector_kernels()),
                         [](const auto& test) { return std::string(test.param->name); });

TEST(Kernels, EachHasATest) {
    constexpr size_t kTested = 12;
    EXPECT_EQ(sizeof(Kernels), sizeof(Kernels::name) + kTested * sizeof(Kernels::equal))
        << "add a test for the new kernel to this file, and count it here";
}

TEST(Kernels, TheEncoderUsesAVectorVersion) {
    EXPECT_STRNE(h264::kernels().name, h264::scalar_kernels().name);
}

}  // namespace
}  // namespace castport::test
