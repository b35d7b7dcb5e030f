// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "userspace/lib/pixels/rect.h"

namespace castport::test {

// Gives the same numbers with every compiler, which the standard distributions do not.
class Random {
public:
    explicit Random(uint32_t seed) : engine_(seed) {}

    uint32_t bits() { return engine_(); }
    // Both ends are included.
    int between(int low, int high) { return low + static_cast<int>(bits() % (high - low + 1)); }
    bool one_in(int count) { return between(1, count) == 1; }
    template <typename T>
    T pick(std::initializer_list<T> choices) {
        return choices.begin()[bits() % choices.size()];
    }

private:
    std::mt19937 engine_;
};

// A picture in I420 with no padding. It starts grey.
struct Yuv {
    Yuv(int width, int height)
        : width(width), height(height), bytes(size_t{3} * width * height / 2, 128) {}

    int width_of(int plane) const { return plane == 0 ? width : width / 2; }
    int height_of(int plane) const { return plane == 0 ? height : height / 2; }
    uint8_t* row(int plane, int y) { return &bytes[offset_of(plane, y)]; }
    const uint8_t* row(int plane, int y) const { return &bytes[offset_of(plane, y)]; }
    std::span<const uint8_t> luma() const { return std::span(bytes).first(offset_of(1, 0)); }
    Rect whole() const { return {0, 0, width, height}; }

    // Fills `area` with the part of `from` that starts at (x, y). `from` repeats in all directions.
    void paste(const Rect& area, const Yuv& from, int x = 0, int y = 0);

    int width;
    int height;
    std::vector<uint8_t> bytes;

private:
    size_t offset_of(int plane, int y) const {
        const int start = plane == 0 ? 0 : width * height / 4 * (3 + plane);
        return start + y * width_of(plane);
    }
};

enum class Texture : uint8_t {
    Flat,
    Gradient,
    Grain,  // a gradient with mild noise, like film
    Noise,
    Speckles,  // each sample is 0 or 255 at random
    Checks,    // stripes or squares of 0 and 255
    Tiles,     // one block of speckles, repeated
    Text,      // dark glyphs on a light page, with no colour
};
constexpr int kTextures = static_cast<int>(Texture::Text) + 1;

Yuv draw(Texture texture, int width, int height, Random& random);

// Rectangles that fit tightly around every difference.
std::vector<Rect> differences(const Yuv& a, const Yuv& b);

}  // namespace castport::test
