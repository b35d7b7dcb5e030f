// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/row_kernels.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace castport::test {
namespace {

// What every kernel makes of the same noise. The length leaves a rest for each width of vector.
std::vector<uint32_t> results_of(const RowKernels& kernels) {
    constexpr int kCount = 190;
    std::mt19937 random(1);
    std::vector<uint32_t> noise(4 * kCount);
    std::ranges::generate(noise, std::ref(random));
    std::vector<uint32_t> results;
    const auto record = [&](const auto& change) {
        std::vector<uint32_t> space = noise;
        change(space.data(), reinterpret_cast<uint8_t*>(space.data()));
        EXPECT_NE(space, noise);
        results.insert(results.end(), space.begin(), space.end());
    };
    const auto yuv_at = [](uint8_t* y) { return YuvRow{y, y + kCount, y + 2 * kCount}; };
    auto* const noise_bytes = reinterpret_cast<uint8_t*>(noise.data());

    for (const auto in_place : {kernels.make_opaque, kernels.swap_red_and_blue,
                                kernels.from_2101010, kernels.premultiply})
        record([&](uint32_t* pixels, uint8_t*) { in_place(pixels, kCount); });
    for (const uint32_t alpha : {77, 255})
        record([&](uint32_t* to, uint8_t*) { kernels.blend(&noise[kCount], alpha, to, kCount); });

    const std::vector<uint16_t> narrow(noise.begin(), noise.end());
    GammaTables gamma;
    for (auto& table : gamma)
        std::ranges::generate(table, std::ref(random));
    const std::vector<FilterTap> taps{{0, -14}, {1, 78}, {2, 78}, {3, -14}};
    std::vector<FilterStep> steps(2 * taps.size());
    for (size_t i = 0; i < steps.size(); ++i) {
        std::ranges::generate(steps[i].picks, [&] { return 0x8000 | random() % 16; });
        steps[i].weights.fill(taps[i % taps.size()].weight);
        steps[i].offset = static_cast<int>(random() % 100);
        steps[i].ends_block = (i + 1) % taps.size() == 0;
    }
    record([&](uint32_t* pixels, uint8_t* bytes) {
        kernels.from_565(narrow.data(), pixels, kCount);
        kernels.from_bt709(yuv_at(noise_bytes), pixels + kCount, kCount / 2);
        kernels.transform_rgb({{5000, -900, 3, 40, 4000, 77, -3000, 9000, 100}},
                              pixels + 2 * kCount, kCount);
        kernels.apply_gamma(gamma, pixels + 3 * kCount, kCount);
        bytes[0] = kernels.examine(pixels, kCount, kCount, 2).second ? 1 : 0;
    });
    record([&](uint32_t*, uint8_t* bytes) {
        kernels.transform_yuv({14000, -1900, -3400, 900000, 16700, 1900, -280000, 1200, 16800, 9},
                              yuv_at(bytes), bytes + 3 * kCount, kCount / 2);
        std::vector<uint32_t> sparse(kCount);
        std::ranges::generate(sparse, [&] { return random() % 2; });
        std::vector<uint8_t> mask(kCount / 2, 255);
        kernels.unmask_visible(sparse.data(), mask.data(), kCount / 2);
        kernels.copy_masked(mask.data(), yuv_at(noise_bytes), yuv_at(bytes + 4 * kCount),
                            kCount / 2);
    });
    record([&](uint32_t*, uint8_t* bytes) {
        kernels.filter_down(taps, noise_bytes, kCount, bytes, 2 * kRowPadding);
        kernels.filter_across(steps, noise_bytes, kCount, bytes + kCount, 50);
    });
    return results;
}

TEST(RowKernels, AllVersionsGiveTheSameResults) {
    const std::vector<const RowKernels*> all = all_row_kernels();
    for (const RowKernels* kernels : all)
        EXPECT_TRUE(results_of(*kernels) == results_of(*all.back())) << kernels->name;
}

TEST(RowKernels, BlendingIsExactAtBothEndsAndSaturates) {
    const std::array<uint32_t, 4> above{0, 0xff123456, 0x80404040, 0x00ff0180};
    std::array<uint32_t, 4> below{0xffabcdef, 0xffabcdef, 0xff0080ff, 0xff808080};
    row_kernels().blend(above.data(), 255, below.data(), 4);
    EXPECT_EQ(below, (std::array<uint32_t, 4>{0xffabcdef, 0xff123456, 0xff4080bf, 0xffff81ff}));
}

}  // namespace
}  // namespace castport::test
