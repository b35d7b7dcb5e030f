// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "userspace/lib/h264/encoder/quantiser.h"

namespace castport::h264 {

// Four 4x4 blocks side by side. Lane 4 * block + row of levels[column] is one coefficient. A strip
// of chroma holds the left block of Cb and of Cr, and then the right block of each.
struct Strip {
    alignas(32) std::array<std::array<int16_t, 16>, 4> levels;
    // Lane 4 * block is the block's DC coefficient, unquantised.
    alignas(32) std::array<int16_t, 16> dc;
    // The four lanes of a block add up to the sum of its absolute levels.
    alignas(32) std::array<int16_t, 16> magnitudes;

    int magnitude(int block) const {
        uint64_t lanes = 0;
        std::memcpy(&lanes, &magnitudes[4 * block], sizeof lanes);
        return static_cast<int>(lanes * 0x0001'0001'0001'0001 >> 48);
    }
    bool operator==(const Strip&) const = default;
};

// The zigzag scan, as 4 * row + column.
constexpr std::array<uint8_t, 16> kZigzag{0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15};

// H.264 forbids values beyond 16 bits inside the inverse transform. Whenever one occurs, an output
// of the saturating transform reaches this size. Real pictures stay far below it.
constexpr int kOverflowLimit = 27000;

// Plane prediction: sample (x, y) is (corner + across * x + down * y) >> 5, clipped.
struct Gradient {
    int16_t corner = 0;
    int16_t across = 0;
    int16_t down = 0;
};

// What the four 16x16 intra predictions are made from.
struct IntraEdges {
    std::array<uint8_t, 16> above{};
    std::array<uint8_t, 16> left{};
    uint8_t dc = 0;
    Gradient gradient;
};

using Sads = std::array<int, 4>;

// The hot loops. Blocks are 16 bytes wide unless a comment says otherwise, and the two blocks of a
// call have the same stride. `rows` is a multiple of 4.
struct Kernels {
    const char* name;

    bool (*equal)(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows);
    // The sum of absolute differences.
    int (*sad)(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows);
    // The SADs of 16 rows against the four blocks that lie `steps` bytes from `b`.
    Sads (*sad_around)(const uint8_t* a, const uint8_t* b, ptrdiff_t stride,
                       const std::array<ptrdiff_t, 4>& steps);
    // The SADs of 16 rows against each of the four 16x16 intra predictions.
    Sads (*sad_intra)(const uint8_t* source, ptrdiff_t stride, const IntraEdges& edges);
    // The sum of squared differences. The sum for each pair of columns saturates at 65535.
    int (*ssd)(const uint8_t* a, const uint8_t* b, ptrdiff_t stride, int rows);

    void (*interleave)(const uint8_t* cb, const uint8_t* cr, uint8_t* both, int count);
    // Fills 8 rows with the mean of the samples at `from`, `right` bytes on, `down` bytes on, and
    // both. With offsets of 0 or one sample, this is chroma's motion compensation.
    void (*average)(const uint8_t* from, ptrdiff_t right, ptrdiff_t down, uint8_t* to,
                    ptrdiff_t stride);

    void (*fill_gradient)(Gradient gradient, uint8_t* to, ptrdiff_t stride);

    // Transforms and quantises the difference of 4 rows. Returns whether any level is not zero.
    bool (*forward)(const uint8_t* source, const uint8_t* prediction, ptrdiff_t stride, bool chroma,
                    const Quantiser& quantiser, Strip& strip);
    // Adds the decoded residual to the prediction. Returns false if the transform overflows.
    bool (*inverse)(const Strip& strip, const Quantiser& quantiser, bool chroma,
                    uint8_t* prediction, ptrdiff_t stride);
    // Puts a block's levels in zigzag order. Bit i of the result says whether level i is not zero.
    uint32_t (*scan)(const Strip& strip, int block, std::array<int16_t, 16>& levels);
    // forward() and inverse() for one 4x4 block of luma, which the pointers point at.
    bool (*code_block)(const uint8_t* source, uint8_t* prediction, ptrdiff_t stride,
                       const Quantiser& quantiser, Strip& strip, int block);
};

// The plain C++ reference.
const Kernels& scalar_kernels();
// The best that this processor can run.
const Kernels& kernels();
// Every vector version that this processor can run, for tests. It is not thread-safe.
std::vector<const Kernels*> vector_kernels();

}  // namespace castport::h264
