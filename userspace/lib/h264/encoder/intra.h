// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>

#include "userspace/lib/h264/encoder/neighbours.h"

// Intra prediction, with the three modes that suit text and window edges.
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

// These choose the mode that fits the source best, and write its prediction.
IntraChoice predict_16x16(const IntraBlock& block);
IntraChoice predict_chroma(const IntraBlock& block);
// A mode other than `predicted` costs more bits, which `penalty` adds to its SAD.
IntraChoice predict_4x4(const IntraBlock& block, IntraMode predicted, int penalty);

// These write the prediction of a given mode.
void fill_16x16(const IntraBlock& block, IntraMode mode);
void fill_chroma(const IntraBlock& block, IntraMode mode);

}  // namespace castport::h264
