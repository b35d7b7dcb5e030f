// SPDX-License-Identifier: MIT
#include "tests/h264/yuv.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace castport::test {
namespace {

int wrap(int value, int size) {
    return (value % size + size) % size;
}

template <typename Sample>
void fill_plane(Yuv& image, int plane, Sample sample) {
    for (int y = 0; y < image.height_of(plane); ++y) {
        uint8_t* row = image.row(plane, y);
        for (int x = 0; x < image.width_of(plane); ++x)
            row[x] = std::clamp<int>(sample(x, y), 0, 255);
    }
}

void draw_text(Yuv& image, Random& random) {
    constexpr int kWidth = 9;
    constexpr int kHeight = 19;
    constexpr int kPaper = 235;
    // Each glyph is a few strokes with a soft edge. The first glyphs are spaces.
    std::array<std::array<std::array<uint8_t, kWidth>, kHeight>, 48> ink{};
    for (auto& glyph : std::span(ink).subspan(8)) {
        for (int stroke = 0; stroke < 3; ++stroke) {
            int x = random.between(0, 5);
            int y = random.between(3, 9);
            const int across = random.between(0, 1);
            const int down = across == 0 ? 1 : random.between(0, 1);
            for (; x < kWidth - 2 && y < kHeight - 5; x += across, y += down) {
                glyph[y][x] = 210;
                glyph[y][x + 1] = std::max<uint8_t>(glyph[y][x + 1], 70);
            }
        }
    }
    const int columns = image.width / kWidth + 1;
    std::vector<uint8_t> text(static_cast<size_t>(columns) * (image.height / kHeight + 1));
    for (uint8_t& letter : text)
        letter = random.bits() % ink.size();
    fill_plane(image, 0, [&](int x, int y) {
        return kPaper - ink[text[y / kHeight * columns + x / kWidth]][y % kHeight][x % kWidth];
    });
}

void draw_plane(Texture texture, Yuv& image, int plane, Random& random) {
    const int base = random.pick({0, 255, random.between(0, 255), random.between(0, 255)});
    const int across = random.between(0, 4);
    const int down = random.between(0, 4);
    const uint32_t tile = random.bits();
    const auto slope = [&](int x, int y) {
        return 48 + std::abs((base + (across * x + down * y) / 4) % 320 - 160);
    };
    switch (texture) {
    case Texture::Flat:
        return fill_plane(image, plane, [&](int, int) { return base; });
    case Texture::Gradient:
        return fill_plane(image, plane, slope);
    case Texture::Grain:
        return fill_plane(image, plane,
                          [&](int x, int y) { return slope(x, y) + random.bits() % 49 - 24; });
    case Texture::Noise:
        return fill_plane(image, plane, [&](int, int) { return random.bits() % 256; });
    case Texture::Speckles:
        return fill_plane(image, plane, [&](int, int) { return random.bits() % 2 * 255; });
    case Texture::Checks:
        return fill_plane(image, plane, [&](int x, int y) {
            return ((x >> across) + (tile % 3 == 0 ? 0 : y >> down) + base) % 2 * 255;
        });
    case Texture::Tiles:
        return fill_plane(image, plane,
                          [&](int x, int y) { return (tile >> (y % 4 * 4 + x % 4) & 1) * 255; });
    case Texture::Text:
        if (plane == 0)
            draw_text(image, random);
    }
}

}  // namespace

void Yuv::paste(const Rect& area, const Yuv& from, int x, int y) {
    for (int plane = 0; plane < 3; ++plane) {
        const int shift = plane == 0 ? 0 : 1;
        const int left = area.x1 >> shift;
        const int right = area.x2 >> shift;
        const int top = area.y1 >> shift;
        for (int to_y = top; to_y < area.y2 >> shift; ++to_y) {
            const uint8_t* source =
                from.row(plane, wrap((y >> shift) + to_y - top, from.height_of(plane)));
            for (int to_x = left; to_x < right;) {
                const int from_x = wrap((x >> shift) + to_x - left, from.width_of(plane));
                const int count = std::min(right - to_x, from.width_of(plane) - from_x);
                std::memcpy(row(plane, to_y) + to_x, source + from_x, count);
                to_x += count;
            }
        }
    }
}

Yuv draw(Texture texture, int width, int height, Random& random) {
    Yuv image(width, height);
    for (int plane = 0; plane < 3; ++plane)
        draw_plane(texture, image, plane, random);
    return image;
}

std::vector<Rect> differences(const Yuv& a, const Yuv& b) {
    // The bands do not line up with macroblocks.
    constexpr int kBandRows = 22;
    std::vector<Rect> rects;
    for (int top = 0; top < a.height; top += kBandRows) {
        Rect box{a.width, a.height, 0, 0};
        for (int plane = 0; plane < 3; ++plane) {
            const int scale = plane == 0 ? 1 : 2;
            for (int y = top; y < std::min(top + kBandRows, a.height); y += scale) {
                const uint8_t* row_a = a.row(plane, y / scale);
                const uint8_t* row_b = b.row(plane, y / scale);
                int end = a.width_of(plane);
                if (std::memcmp(row_a, row_b, end) == 0)
                    continue;
                const int first = std::mismatch(row_a, row_a + end, row_b).first - row_a;
                while (row_a[end - 1] == row_b[end - 1])
                    --end;
                box = {std::min(box.x1, scale * first), std::min(box.y1, y),
                       std::max(box.x2, scale * end), std::max(box.y2, y + scale)};
            }
        }
        if (box.x1 < box.x2)
            rects.push_back(box);
    }
    return rects;
}

}  // namespace castport::test
