// SPDX-License-Identifier: MIT
#include <algorithm>
#include <cstdlib>

#include "userspace/lib/h264/encoder/edge_kernels.h"

namespace castport::h264 {
namespace {

// The samples on one side of an edge, counted from the edge.
struct EdgeSide {
    uint8_t* first;
    ptrdiff_t pitch;

    uint8_t& operator[](int i) const { return first[i * pitch]; }
};

// Filters one side. `p` and `q` are the values before filtering, on this side and on the other.
void filter_side(EdgeSide side, const std::array<int, 4>& p, const std::array<int, 4>& q,
                 const Edge& edge, int clip, bool luma) {
    const bool smooth = luma && std::abs(p[2] - p[0]) < edge.beta;
    if (!edge.strong) {
        if (smooth)
            side[1] =
                p[1] + std::clamp((p[2] + ((p[0] + q[0] + 1) >> 1) - 2 * p[1]) >> 1, -clip, clip);
    } else if (smooth && std::abs(p[0] - q[0]) < (edge.alpha >> 2) + 2) {
        side[0] = (p[2] + 2 * p[1] + 2 * p[0] + 2 * q[0] + q[1] + 4) >> 3;
        side[1] = (p[2] + p[1] + p[0] + q[0] + 2) >> 2;
        side[2] = (2 * p[3] + 3 * p[2] + p[1] + p[0] + q[0] + 4) >> 3;
    } else {
        side[0] = (2 * p[1] + p[0] + q[1] + 2) >> 2;
    }
}

// H.264 8.7.2.3 and 8.7.2.4, for one line of samples across the edge.
void filter_across(uint8_t* q0, ptrdiff_t pitch, const Edge& edge, int clip, bool luma) {
    const EdgeSide before{q0 - pitch, -pitch};
    const EdgeSide after{q0, pitch};
    std::array<int, 4> p{};
    std::array<int, 4> q{};
    for (int i = 0; i < (luma ? 4 : 2); ++i) {
        p[i] = before[i];
        q[i] = after[i];
    }
    if (clip < 0 || std::abs(p[0] - q[0]) >= edge.alpha || std::abs(p[1] - p[0]) >= edge.beta ||
        std::abs(q[1] - q[0]) >= edge.beta)
        return;
    filter_side(before, p, q, edge, clip, luma);
    filter_side(after, q, p, edge, clip, luma);
    if (edge.strong)
        return;
    const auto is_smooth = [&](const std::array<int, 4>& side) {
        return std::abs(side[2] - side[0]) < edge.beta ? 1 : 0;
    };
    const int limit = clip + (luma ? is_smooth(p) + is_smooth(q) : 1);
    const int delta = std::clamp((4 * (q[0] - p[0]) + p[1] - q[1] + 4) >> 3, -limit, limit);
    before[0] = std::clamp(p[0] + delta, 0, 255);
    after[0] = std::clamp(q[0] - delta, 0, 255);
}

void filter_luma_edge(uint8_t* q0, ptrdiff_t stride, bool vertical, const Edge& edge) {
    for (int i = 0; i < 16; ++i)
        filter_across(q0 + (vertical ? i * stride : i), vertical ? 1 : stride, edge, edge.clip[i],
                      true);
}

void filter_chroma_edge(uint8_t* q0, ptrdiff_t stride, bool vertical, const Edge& edge) {
    for (int i = 0; i < 16; ++i)
        filter_across(q0 + (vertical ? i / 2 * stride + i % 2 : i), vertical ? 2 : stride, edge,
                      edge.clip[i], false);
}

}  // namespace

const EdgeKernels& scalar_edge_kernels() {
    static constexpr EdgeKernels kScalar{"scalar", filter_luma_edge, filter_chroma_edge};
    return kScalar;
}

}  // namespace castport::h264
