// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/deblocker.h"

#include <endian.h>

#include "userspace/lib/h264/encoder/quantiser.h"

namespace castport::h264 {
namespace {

// Tables 8-16 and 8-17, from QP 16 on. kClips has a row for each bS from 1 to 3.
using ByQp = std::array<uint8_t, 36>;
constexpr ByQp kAlphas{4,  4,  5,   6,   7,   8,   9,   10,  12,  13,  15,  17,
                       20, 22, 25,  28,  32,  36,  40,  45,  50,  56,  63,  71,
                       80, 90, 101, 113, 127, 144, 162, 182, 203, 226, 255, 255};
constexpr ByQp kBetas{2,  2,  2,  3,  3,  3,  3,  4,  4,  4,  6,  6,  7,  7,  8,  8,  9,  9,
                      10, 10, 11, 11, 12, 12, 13, 13, 14, 14, 15, 15, 16, 16, 17, 17, 18, 18};
constexpr std::array<ByQp, 3> kClips{{
    {0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1,  1,  2,
     2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6, 6, 7, 8, 9, 10, 11, 13},
    {0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1,  1,  1,  2,  2,  2,
     2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 8, 10, 11, 12, 13, 15, 17},
    {0, 1, 1, 1, 1, 1, 1, 1, 1, 1,  1,  2,  2,  2,  2,  3,  3,  3,
     4, 4, 4, 5, 6, 6, 7, 8, 9, 10, 11, 13, 14, 16, 18, 20, 23, 25},
}};

// bS along an edge: 2 where `levels` has a bit, and `otherwise` elsewhere. The four bits are
// `spacing` apart.
struct Strength {
    unsigned levels;
    int spacing;
    int otherwise;
};

// Returns false if the QP is too fine for any filtering.
bool set_up_edge(Edge& edge, int qp, Strength strength) {
    const int index = qp - Deblocker::kMinQp;
    if (index < 0)
        return false;
    edge.alpha = kAlphas[index];
    edge.beta = kBetas[index];
    edge.strong = strength.otherwise == 4;
    const int usual =
        strength.otherwise == 0 ? -1 : kClips[std::min(strength.otherwise, 3) - 1][index];
    for (int i = 0; i < 4; ++i) {
        const bool has_levels = (strength.levels >> i * strength.spacing & 1) != 0;
        std::fill_n(&edge.clip[4 * i], 4, has_levels ? kClips[1][index] : usual);
    }
    return true;
}

}  // namespace

void Deblocker::note(int mb_x, int mb_y, const CodedInfo& info, int qp) {
    unsigned blocks = 0;
    for (int half = 0; half < 2; ++half) {
        // Counts are below 128, so the sum sets the top bit of each byte that is not zero. The
        // product gathers those bits.
        uint64_t counts = 0;
        std::memcpy(&counts, &info.coefficients[8 * half], sizeof counts);
        const uint64_t tops = (le64toh(counts) + 0x7f7f'7f7f'7f7f'7f7f) & 0x8080'8080'8080'8080;
        blocks |= static_cast<unsigned>(tops * 0x0002'0408'1020'4081 >> 56) << 8 * half;
    }
    at(mb_x, mb_y) = {info.motion, static_cast<uint16_t>(blocks), static_cast<uint8_t>(qp),
                      info.intra};
}

void Deblocker::filter_row(int mb_y) {
    for (int mb_x = 0; mb_x < scene_.mb_width; ++mb_x) {
        filter_edges(mb_x, mb_y, true, mb_x > 0 ? &at(mb_x - 1, mb_y) : nullptr);
        filter_edges(mb_x, mb_y, false, mb_y > rows_.first ? &at(mb_x, mb_y - 1) : nullptr);
    }
}

// The filter has changed a macroblock, which may have been at rest.
void Deblocker::disturb(int mb_x, int mb_y) {
    Macroblock& mb = scene_.at(mb_x, mb_y);
    if (mb.stale)
        return;
    mb.stale = true;
    mb.measured = false;
    scene_.rows[mb_y].stale.add(mb_x);
    scene_.rows[mb_y].unsettled.add(mb_x);
    mb.restless = true;
    mb.changed_ms = scene_.now_ms;
}

// H.264 8.7.2.1.
void Deblocker::filter_edges(int mb_x, int mb_y, bool vertical, const Coded* other) {
    const Coded& own = at(mb_x, mb_y);
    const ptrdiff_t stride = scene_.stride();
    const Samples samples = scene_.decoded.at(mb_x, mb_y);
    // Masks pick the blocks along the first edge. Shifting by `next` gives the following edge.
    const unsigned along = vertical ? 0x1111 : 0xf;
    const int next = vertical ? 1 : 4;
    const int spacing = vertical ? 4 : 1;

    const auto filter = [&](int index, const Coded& before, Strength strength) {
        Edge edge;
        if (!set_up_edge(edge, (own.qp + before.qp + 1) / 2, strength))
            return false;
        kernels_.luma(samples.luma + 4 * index * (vertical ? 1 : stride), stride, vertical, edge);
        // Chroma's QP is the same up to 29.
        if (index % 2 == 0 &&
            (std::max(own.qp, before.qp) < 30 ||
             set_up_edge(edge, (chroma_qp(own.qp) + chroma_qp(before.qp) + 1) / 2, strength)))
            kernels_.chroma(samples.chroma + index * (vertical ? 4 : 2 * stride), stride, vertical,
                            edge);
        return true;
    };

    if (other != nullptr) {
        const Strength strength = own.intra || other->intra
                                      ? Strength{0, spacing, 4}
                                      : Strength{(own.blocks | other->blocks >> 3 * next) & along,
                                                 spacing, own.motion != other->motion ? 1 : 0};
        if ((strength.levels != 0 || strength.otherwise != 0) && filter(0, *other, strength)) {
            disturb(mb_x, mb_y);
            disturb(vertical ? mb_x - 1 : mb_x, vertical ? mb_y : mb_y - 1);
        }
    }
    for (int index = 1; index < 4 && (own.intra || own.blocks != 0); ++index) {
        const unsigned levels =
            (own.blocks >> index * next | own.blocks >> (index - 1) * next) & along;
        if (own.intra || levels != 0)
            filter(index, own, own.intra ? Strength{0, spacing, 3} : Strength{levels, spacing, 0});
    }
}

}  // namespace castport::h264
