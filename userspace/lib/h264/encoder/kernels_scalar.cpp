// SPDX-License-Identifier: MIT
#include <algorithm>
#include <cstdlib>

#include "userspace/lib/h264/encoder/kernels.h"

namespace castport::h264 {
namespace {
namespace scalar {

using Block = std::array<std::array<int, 4>, 4>;  // [row][column]

bool equal(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows) {
    for (int y = 0; y < rows; ++y) {
        if (std::memcmp(a + y * stride, b + y * stride, 16) != 0)
            return false;
    }
    return true;
}

int sad(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows) {
    int sum = 0;
    for (int y = 0; y < rows; ++y) {
        for (int x = 0; x < 16; ++x)
            sum += std::abs(a[y * stride + x] - b[y * stride + x]);
    }
    return sum;
}

Sads sad_around(const uint8_t* a, const uint8_t* b, ptrdiff_t stride,
                const std::array<ptrdiff_t, 4>& steps) {
    Sads sads{};
    for (size_t i = 0; i < sads.size(); ++i)
        sads[i] = sad(a, b + steps[i], stride, 16);
    return sads;
}

uint8_t sample_of(Gradient gradient, int x, int y) {
    return std::clamp((gradient.corner + gradient.across * x + gradient.down * y) >> 5, 0, 255);
}

Sads sad_intra(const uint8_t* source, ptrdiff_t stride, const IntraEdges& edges) {
    Sads sads{};
    for (int y = 0; y < 16; ++y) {
        for (int x = 0; x < 16; ++x) {
            const std::array predicted{edges.above[x], edges.left[y], edges.dc,
                                       sample_of(edges.gradient, x, y)};
            for (size_t i = 0; i < sads.size(); ++i)
                sads[i] += std::abs(source[y * stride + x] - predicted[i]);
        }
    }
    return sads;
}

int ssd(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows) {
    std::array<int, 8> pairs{};
    for (int y = 0; y < rows; ++y) {
        for (int x = 0; x < 16; ++x) {
            const int difference = a[y * stride + x] - b[y * stride + x];
            pairs[x / 2] += difference * difference;
        }
    }
    int sum = 0;
    for (const int pair : pairs)
        sum += std::min(pair, UINT16_MAX);
    return sum;
}

void interleave(const uint8_t* cb, const uint8_t* cr, uint8_t* both, int count) {
    for (int i = 0; i < count; ++i) {
        both[2 * i] = cb[i];
        both[2 * i + 1] = cr[i];
    }
}

void average(const uint8_t* from, ptrdiff_t right, ptrdiff_t down, uint8_t* to, ptrdiff_t stride) {
    for (int y = 0; y < 8; ++y) {
        for (int x = 0; x < 16; ++x) {
            const uint8_t* at = from + y * stride + x;
            to[y * stride + x] = (at[0] + at[right] + at[down] + at[right + down] + 2) >> 2;
        }
    }
}

void fill_gradient(Gradient gradient, uint8_t* to, ptrdiff_t stride) {
    for (int y = 0; y < 16; ++y) {
        for (int x = 0; x < 16; ++x)
            to[y * stride + x] = sample_of(gradient, x, y);
    }
}

void transpose(Block& block) {
    for (int y = 0; y < 4; ++y) {
        for (int x = 0; x < y; ++x)
            std::swap(block[y][x], block[x][y]);
    }
}

void forward_rows(Block& block) {
    for (auto& row : block) {
        const auto [a, b, c, d] = row;
        row = {a + b + c + d, 2 * (a - d) + (b - c), a - b - c + d, (a - d) - 2 * (b - c)};
    }
}

int saturate(int value) {
    return std::clamp(value, INT16_MIN, INT16_MAX);
}

// H.264 8.5.12.2.
void inverse_rows(Block& block) {
    for (auto& row : block) {
        const int e = saturate(row[0] + row[2]);
        const int f = saturate(row[0] - row[2]);
        const int g = saturate((row[1] >> 1) - row[3]);
        const int h = saturate(row[1] + (row[3] >> 1));
        row = {saturate(e + h), saturate(f + g), saturate(f - g), saturate(e - h)};
    }
}

// `pitch` is the distance between a block's samples in a row.
void forward_block(const uint8_t* source, const uint8_t* prediction, ptrdiff_t stride, int pitch,
                   const Quantiser& quantiser, Strip& strip, int index) {
    Block block{};
    for (int y = 0; y < 4; ++y) {
        for (int x = 0; x < 4; ++x)
            block[y][x] = source[y * stride + x * pitch] - prediction[y * stride + x * pitch];
    }
    for (int pass = 0; pass < 2; ++pass) {
        forward_rows(block);
        transpose(block);
    }
    for (int y = 0; y < 4; ++y) {
        int magnitude = 0;
        for (int x = 0; x < 4; ++x) {
            const int level =
                (std::abs(block[y][x]) + quantiser.bias[x][y]) * quantiser.multiplier[x][y] >> 16;
            strip.levels[x][4 * index + y] = static_cast<int16_t>(block[y][x] < 0 ? -level : level);
            magnitude += level;
        }
        strip.dc[4 * index + y] = static_cast<int16_t>(block[y][0]);
        strip.magnitudes[4 * index + y] = static_cast<int16_t>(magnitude);
    }
}

bool inverse_block(const Strip& strip, int index, const Quantiser& quantiser, uint8_t* prediction,
                   ptrdiff_t stride, int pitch) {
    Block block{};
    for (int y = 0; y < 4; ++y) {
        for (int x = 0; x < 4; ++x)
            block[y][x] = strip.levels[x][4 * index + y] * quantiser.scale[x][y];
    }
    block[0][0] = saturate(block[0][0] + (strip.dc[4 * index] & quantiser.separate_dc[0]));
    for (int pass = 0; pass < 2; ++pass) {
        inverse_rows(block);
        transpose(block);
    }
    bool in_range = true;
    for (int y = 0; y < 4; ++y) {
        for (int x = 0; x < 4; ++x) {
            in_range = in_range && std::abs(block[y][x]) < kOverflowLimit;
            uint8_t& sample = prediction[y * stride + x * pitch];
            sample = std::clamp(sample + (saturate(block[y][x] + 32) >> 6), 0, 255);
        }
    }
    return in_range;
}

int offset_of(int block, bool chroma) {
    return chroma ? block / 2 * 8 + block % 2 : 4 * block;
}

bool forward(const uint8_t* source, const uint8_t* prediction, ptrdiff_t stride, bool chroma,
             const Quantiser& quantiser, Strip& strip) {
    bool any = false;
    for (int block = 0; block < 4; ++block) {
        const int x = offset_of(block, chroma);
        forward_block(source + x, prediction + x, stride, chroma ? 2 : 1, quantiser, strip, block);
        any = any || strip.magnitude(block) != 0;
    }
    return any;
}

bool inverse(const Strip& strip, const Quantiser& quantiser, bool chroma, uint8_t* prediction,
             ptrdiff_t stride) {
    bool in_range = true;
    for (int block = 0; block < 4; ++block)
        in_range &= inverse_block(strip, block, quantiser, prediction + offset_of(block, chroma),
                                  stride, chroma ? 2 : 1);
    return in_range;
}

uint32_t scan(const Strip& strip, int block, std::array<int16_t, 16>& levels) {
    uint32_t nonzero = 0;
    for (size_t i = 0; i < levels.size(); ++i) {
        levels[i] = strip.levels[kZigzag[i] % 4][4 * block + kZigzag[i] / 4];
        nonzero |= (levels[i] != 0 ? 1U : 0U) << i;
    }
    return nonzero;
}

bool code_block(const uint8_t* source, uint8_t* prediction, ptrdiff_t stride,
                const Quantiser& quantiser, Strip& strip, int block) {
    forward_block(source, prediction, stride, 1, quantiser, strip, block);
    return inverse_block(strip, block, quantiser, prediction, stride, 1);
}

}  // namespace scalar
}  // namespace

const Kernels& scalar_kernels() {
    using namespace scalar;
    static constexpr Kernels kScalar{"scalar", equal,      sad,       sad_around,    sad_intra,
                                     ssd,      interleave, average,   fill_gradient, forward,
                                     inverse,  scan,       code_block};
    return kScalar;
}

}  // namespace castport::h264
