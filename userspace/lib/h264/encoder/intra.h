// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>

#include "userspace/lib/h264/encoder/kernels.h"
#include "userspace/lib/h264/encoder/neighbours.h"

// Intra prediction, without the diagonal modes, which text and window edges hardly use.
namespace castport::h264 {

// A block to be predicted from the decoded samples to its left and above.
struct IntraBlock {
    const uint8_t* source;
    uint8_t* decoded;  // receives the prediction
    ptrdiff_t stride;
    bool has_left;
    bool has_above;
};

struct IntraChoice {
    IntraMode mode;
    int sad;
};

// Luma's four predictions of a whole macroblock.
class Intra16x16 {
public:
    explicit Intra16x16(const IntraBlock& block);

    IntraChoice choose() const;
    // Writes the prediction.
    void fill(IntraMode mode) const;

private:
    IntraBlock block_;
    IntraEdges edges_;
};

// These choose the mode that fits the source best, and write its prediction. For chroma, the first
// mode that reaches `good_sad` is taken.
IntraChoice predict_chroma(const IntraBlock& block, int good_sad);
// A mode other than `predicted` costs more bits, which `penalty` adds to its SAD.
IntraChoice predict_4x4(const IntraBlock& block, IntraMode predicted, int penalty);

// Writes the prediction of a given mode.
void fill_chroma(const IntraBlock& block, IntraMode mode);

}  // namespace castport::h264
