// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/reference.h"

#include <x264.h>

#include <algorithm>
#include <cstring>

namespace castport {
namespace {

// The last with which the tests for drift have passed.
constexpr int kLastKnownBuild = 164;

template <int kSide>
void read_square(Plane plane, int width, int height, int x, int top, uint8_t* to) {
    for (int y = top; y < top + kSide; ++y, to += kSide) {
        const uint8_t* from = plane.at(x, std::min(y, height - 1));
        if (x + kSide <= width)
            std::memcpy(to, from, kSide);
        else
            std::fill(std::copy_n(from, width - x, to), to + kSide, from[width - x - 1]);
    }
}

uint8_t mean(uint8_t a, uint8_t b) {
    return (a + b + 1) / 2;
}

}  // namespace

Samples read_macroblock(const std::array<Plane, 3>& screen, int width, int height, int index) {
    const int columns = (width + 15) / 16;
    const int x = index % columns * 8;
    const int y = index / columns * 8;
    Samples samples;
    read_square<16>(screen[0], width, height, 2 * x, 2 * y, samples.data());
    read_square<8>(screen[1], width / 2, height / 2, x, y, &samples[kU]);
    read_square<8>(screen[2], width / 2, height / 2, x, y, &samples[kV]);
    return samples;
}

bool Reference::is_writable() {
    return X264_BUILD <= kLastKnownBuild;
}

uint8_t* Reference::line(int plane, int y) const {
    return const_cast<uint8_t*>(planes_[plane].at(0, std::clamp(y, 0, (16 * rows_ >> plane) - 1)));
}

Samples Reference::predict(int index, int shift) const {
    const int x = index % columns_ * 16;
    const int top = index / columns_ * 16 + shift;
    Samples samples;
    for (int y = 0; y < 16; ++y)
        std::memcpy(&samples[16 * y], line(0, top + y) + x, 16);
    for (int y = 0; y < 8; ++y) {
        const uint8_t* upper = line(1, (top >> 1) + y) + x;
        const uint8_t* lower = line(1, ((top + 1) >> 1) + y) + x;
        for (int i = 0; i < 8; ++i) {
            samples[kU + 8 * y + i] = mean(upper[2 * i], lower[2 * i]);
            samples[kV + 8 * y + i] = mean(upper[2 * i + 1], lower[2 * i + 1]);
        }
    }
    return samples;
}

void Reference::move_run(int row, int first_column, int columns, int shift) {
    const int x = 16 * first_column;
    const int width = 16 * columns;
    for (int i = 0; i < 16; ++i) {
        const int y = 16 * row + (shift > 0 ? i : 15 - i);
        std::memmove(line(0, y) + x, line(0, y + shift) + x, width);
        if (y % 2 != 0)
            continue;
        const uint8_t* upper = line(1, (y + shift) >> 1) + x;
        const uint8_t* lower = line(1, (y + shift + 1) >> 1) + x;
        if (upper == lower)
            std::memmove(line(1, y / 2) + x, upper, width);
        else
            std::transform(upper, upper + width, lower, line(1, y / 2) + x, mean);
    }
}

// In the order in which each line is read before it is written.
void Reference::move(const Scroll& scroll) {
    struct Run {
        int first, count;
    };
    std::vector<Run> runs;
    for (const int index : scroll.moved) {
        if (!runs.empty() && runs.back().first + runs.back().count == index &&
            index % columns_ != 0)
            ++runs.back().count;
        else
            runs.push_back({index, 1});
    }
    if (scroll.shift < 0)
        std::ranges::reverse(runs);
    for (const Run run : runs)
        move_run(run.first / columns_, run.first % columns_, run.count, scroll.shift);
    stale_borders_ = true;
}

void Reference::write(int index, const Samples& samples) {
    const int column = index % columns_;
    const int row = index / columns_;
    for (int y = 0; y < 16; ++y)
        std::memcpy(line(0, 16 * row + y) + 16 * column, &samples[16 * y], 16);
    for (int y = 0; y < 8; ++y) {
        uint8_t* pairs = line(1, 8 * row + y) + 16 * column;
        for (int i = 0; i < 8; ++i) {
            pairs[2 * i] = samples[kU + 8 * y + i];
            pairs[2 * i + 1] = samples[kV + 8 * y + i];
        }
    }
    if (column == 0 || row == 0 || column == columns_ - 1 || row == rows_ - 1)
        stale_borders_ = true;
}

}  // namespace castport
