// SPDX-License-Identifier: MIT
#include "tests/bench/grain.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace castport::bench {
namespace {

uint32_t rgb(double r, double g, double b) {
    const auto byte = [](double value) {
        return static_cast<uint32_t>(std::clamp(value, 0.0, 255.0));
    };
    return byte(r) << 16 | byte(g) << 8 | byte(b);
}

class Grain : public Scene {
public:
    Grain(int width, int height)
        : width_(width), height_(height), texture_(size_t{kSide} * kSide), grain_(kGrains + width) {
        std::minstd_rand random;
        std::vector<double> phases(64);
        for (double& phase : phases)
            phase = random() % 6283 / 1000.0;
        for (size_t at = 0; at < texture_.size(); ++at) {
            const double x = 2 * M_PI * static_cast<double>(at % kSide) / kSide;
            const double y = 2 * M_PI * std::floor(static_cast<double>(at) / kSide) / kSide;
            // Waves that weaken as they shorten, as in a natural picture, and some hard edges.
            double light = 0;
            for (int wave = 0, pitch = 1; wave < 10; ++wave, pitch = pitch * 3 / 2 + 1)
                light += std::sin(pitch * (wave % 2 == 0 ? x : y) + phases[wave] +
                                  2 * std::sin((wave + 1) * (x + y) + phases[wave + 16])) *
                         36 / std::pow(pitch, 0.6);
            light += light > 20 ? 20 : 0;
            texture_[at] = rgb(std::clamp(110 + light + 30 * std::sin(x), 0.0, 230.0),
                               std::clamp(110 + light, 0.0, 230.0),
                               std::clamp(100 + light + 40 * std::sin(y), 0.0, 230.0));
        }
        std::normal_distribution<double> grain(12, 3);
        for (uint32_t& value : grain_)
            value = static_cast<uint32_t>(std::clamp(grain(random), 0.0, 24.0)) * 0x010101;
    }

    void draw(int frame, int /*held*/, uint32_t* pixels) const override {
        std::mt19937 random(frame);
        for (int y = 0; y < height_; ++y) {
            const bool near = y > height_ * 2 / 3;
            const uint32_t* row = &texture_[(near ? y + 300 : y + frame) % kSide * kSide];
            const uint32_t* grain = &grain_[random() % kGrains];
            int from = (near ? 7 * (kSide - frame % kSide) : 3 * frame) % kSide;
            for (int left = width_; left > 0; from = 0) {
                const int run = std::min(left, kSide - from);
                pixels = std::transform(row + from, row + from + run, grain, pixels, std::plus());
                grain += run;
                left -= run;
            }
        }
    }
    std::vector<castport_rect> damage(int /*frame*/) const override {
        return {{0, 0, width_, height_}};
    }

private:
    static constexpr int kSide = 1024;
    static constexpr size_t kGrains = 1 << 18;

    int width_;
    int height_;
    std::vector<uint32_t> texture_;
    std::vector<uint32_t> grain_;
};

}  // namespace

std::unique_ptr<Scene> make_grain_scene(int width, int height) {
    return std::make_unique<Grain>(width, height);
}

}  // namespace castport::bench
