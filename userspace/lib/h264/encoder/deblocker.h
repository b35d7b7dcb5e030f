// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <vector>

#include "userspace/lib/h264/encoder/edge_kernels.h"
#include "userspace/lib/h264/encoder/neighbours.h"
#include "userspace/lib/h264/encoder/scene.h"

namespace castport::h264 {

// The deblocking filter (H.264 8.7), within one slice. Intra prediction reads unfiltered samples,
// so a row is filtered only after the row below it has been coded.
class Deblocker {
public:
    // Below this QP the filter changes nothing.
    static constexpr int kMinQp = 16;

    Deblocker(Scene& scene, RowRange rows)
        : scene_(scene), rows_(rows), coded_(size_t{3} * scene.mb_width) {}

    // `qp` is the macroblock's QP as a decoder sees it, which is 0 for I_PCM.
    void note(int mb_x, int mb_y, const CodedInfo& info, int qp);
    void filter_row(int mb_y);

private:
    struct Coded {
        MotionVector motion;
        uint16_t blocks = 0;  // bit 4 * y + x: that block of luma has levels
        uint8_t qp = 0;
        bool intra = false;
    };

    Coded& at(int mb_x, int mb_y) { return coded_[mb_y % 3 * scene_.mb_width + mb_x]; }
    // `other` is the macroblock before the first edge, if the slice has one.
    void filter_edges(int mb_x, int mb_y, bool vertical, const Coded* other);
    void disturb(int mb_x, int mb_y);

    const EdgeKernels& kernels_ = edge_kernels();
    Scene& scene_;
    RowRange rows_;
    std::vector<Coded> coded_;  // the last three rows
};

}  // namespace castport::h264
