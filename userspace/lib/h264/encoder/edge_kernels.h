// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace castport::h264 {

// How one edge of a macroblock, or one edge inside it, is filtered (H.264 8.7.2).
struct Edge {
    int16_t alpha;
    int16_t beta;
    bool strong;  // bS is 4
    // For each of the 16 bytes along the edge: tc0, or -1 where bS is 0.
    alignas(32) std::array<int16_t, 16> clip;
};

// The deblocking filter's loops. `q0` is the first sample after the edge. Cb and Cr alternate in
// chroma, so a vertical edge of chroma is 8 rows long.
struct EdgeKernels {
    using Filter = void (*)(uint8_t* q0, ptrdiff_t stride, bool vertical, const Edge& edge);

    const char* name;
    Filter luma;
    Filter chroma;
};

// As for Kernels: the plain C++ reference, the best version, and every vector version.
const EdgeKernels& scalar_edge_kernels();
const EdgeKernels& edge_kernels();
std::vector<const EdgeKernels*> vector_edge_kernels();

}  // namespace castport::h264
