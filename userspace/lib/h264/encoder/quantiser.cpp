// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/quantiser.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <vector>

namespace castport::h264 {
namespace {

// By QP % 6, and by whether a coefficient's row and column are both even, mixed, or both odd.
constexpr std::array<std::array<int, 3>, 6> kScales{
    {{10, 13, 16}, {11, 14, 18}, {13, 16, 20}, {14, 18, 23}, {16, 20, 25}, {18, 23, 29}}};
// The forward and the inverse transform together multiply those coefficients by this.
constexpr std::array kTransformGains{16, 20, 25};
// Baseline's CAVLC has no code for a larger level.
constexpr int kMaxLevel = 2063;

double fraction_of(Rounding rounding) {
    return rounding == Rounding::Sixth ? 1.0 / 6 : rounding == Rounding::Third ? 1.0 / 3 : 0.47;
}

Quantiser make_quantiser(int qp, Rounding rounding, bool separate_dc) {
    Quantiser quantiser{.qp = qp, .rounding = rounding};
    for (int column = 0; column < 4; ++column) {
        for (int lane = 0; lane < 8; ++lane) {
            const int kind = column % 2 + lane % 2;
            const int scale = kScales[qp % 6][kind] << qp / 6;
            const double step = scale * kTransformGains[kind] / 64.0;
            const bool left_out = separate_dc && column == 0 && lane % 4 == 0;
            quantiser.scale[column][lane] = static_cast<int16_t>(scale);
            quantiser.bias[column][lane] = static_cast<int16_t>(
                std::lround(step * std::min(fraction_of(rounding), 0.5 - 0.5 / step)));
            quantiser.multiplier[column][lane] =
                static_cast<int16_t>(left_out ? 0 : std::ceil(65536 / step));
            if (left_out)
                quantiser.separate_dc[lane] = -1;
        }
    }
    return quantiser;
}

// Replaces each coefficient with its level, and returns whether any is not zero. `step` is in the
// units of the coefficients.
template <size_t Count>
bool quantise_dc(std::array<int, Count>& values, std::array<int16_t, Count>& levels, float step,
                 Rounding rounding) {
    const float per_step = 1 / step;
    const auto bias = static_cast<float>(fraction_of(rounding));
    int any = 0;
    for (size_t i = 0; i < Count; ++i) {
        const int size = std::min(
            static_cast<int>(static_cast<float>(std::abs(values[i])) * per_step + bias), kMaxLevel);
        values[i] = values[i] < 0 ? -size : size;
        levels[i] = static_cast<int16_t>(values[i]);
        any |= size;
    }
    return any != 0;
}

void hadamard4(int* values, ptrdiff_t pitch) {
    const int a = values[0] + values[pitch];
    const int b = values[0] - values[pitch];
    const int c = values[2 * pitch] + values[3 * pitch];
    const int d = values[2 * pitch] - values[3 * pitch];
    values[0] = a + c;
    values[pitch] = a - c;
    values[2 * pitch] = b - d;
    values[3 * pitch] = b + d;
}

void hadamard(std::array<int, 16>& values) {
    for (int row = 0; row < 4; ++row)
        hadamard4(&values[4 * row], 1);
    for (int column = 0; column < 4; ++column)
        hadamard4(&values[column], 4);
}

void hadamard(std::array<int, 4>& values) {
    const auto [a, b, c, d] = values;
    values = {a + b + c + d, a - b + c - d, a + b - c - d, a - b - c + d};
}

}  // namespace

const Quantiser& Quantiser::get(int qp, Rounding rounding, bool separate_dc) {
    static const std::vector<Quantiser> all = [] {
        std::vector<Quantiser> made;
        for (int each = 0; each <= kMaxQp; ++each) {
            for (const Rounding way : {Rounding::Sixth, Rounding::Third, Rounding::Half}) {
                made.push_back(make_quantiser(each, way, false));
                made.push_back(make_quantiser(each, way, true));
            }
        }
        return made;
    }();
    return all[6 * qp + 2 * static_cast<int>(rounding) + (separate_dc ? 1 : 0)];
}

// H.264 8.5.10.
std::array<int16_t, 16> Quantiser::code_luma_dc(std::array<int, 16>& dc) const {
    std::array<int16_t, 16> levels{};
    hadamard(dc);
    if (!quantise_dc(dc, levels, scale[0][0], rounding))
        return levels;
    hadamard(dc);
    for (int& value : dc)
        value = (value * scale[0][0] + 2) >> 2;
    return levels;
}

// H.264 8.5.11.
std::array<int16_t, 4> Quantiser::code_chroma_dc(std::array<int, 4>& dc) const {
    std::array<int16_t, 4> levels{};
    hadamard(dc);
    if (!quantise_dc(dc, levels, static_cast<float>(scale[0][0]) / 2, rounding))
        return levels;
    hadamard(dc);
    for (int& value : dc)
        value = value * scale[0][0] >> 1;
    return levels;
}

int chroma_qp(int qp) {
    constexpr std::array kFrom30{29, 30, 31, 32, 32, 33, 34, 34, 35, 35, 36,
                                 36, 37, 37, 37, 38, 38, 38, 39, 39, 39, 39};
    return qp < 30 ? qp : kFrom30[qp - 30];
}

}  // namespace castport::h264
