// SPDX-License-Identifier: MIT
#pragma once

#include <array>

#include "userspace/lib/h264/bit_writer.h"
#include "userspace/lib/h264/encoder/kernels.h"
#include "userspace/lib/h264/encoder/neighbours.h"

namespace castport::h264 {

// The residual of one macroblock. Each code_ function takes a prediction in `decoded`, and leaves
// there what a decoder will get.
class Residual {
public:
    explicit Residual(ptrdiff_t stride) : stride_(stride) {}

    // Begins a macroblock, with no residual.
    void clear() {
        luma_pattern_ = chroma_pattern_ = 0;
        has_luma_dc_ = false;
        in_range_ = true;
    }

    // With `drop_isolated`, a few small levels are not worth their bits and become zero.
    void code_inter_luma(const uint8_t* source, uint8_t* decoded, int qp, Rounding rounding,
                         bool drop_isolated);
    void code_chroma(const uint8_t* source, uint8_t* decoded, int qp, Rounding rounding,
                     bool drop_isolated);
    void code_intra_16x16(const uint8_t* source, uint8_t* decoded, int qp, Rounding rounding);
    // The pointers are those of the block, whose index is in the order of coding.
    void code_intra_4x4(const uint8_t* source, uint8_t* decoded, const Quantiser& quantiser,
                        int index);

    // coded_block_pattern, and its two parts.
    int pattern() const { return luma_pattern_ | chroma_pattern_ << 4; }
    int luma_pattern() const { return luma_pattern_; }
    int chroma_pattern() const { return chroma_pattern_; }
    // False if the levels would overflow a decoder's transform, so that they must not be sent.
    bool in_range() const { return in_range_; }

    // Writes residual(), and counts each block's levels into `own`.
    void put(BitWriter& writer, const Neighbours& neighbours, CodedInfo& own) const;

private:
    void put_luma(BitCursor& bits, const Neighbours& neighbours, CodedInfo& own) const;
    void put_chroma(BitCursor& bits, const Neighbours& neighbours, CodedInfo& own) const;
    uint8_t put_block(BitCursor& bits, const Strip& strip, int block, bool without_dc,
                      int nc) const;

    const Kernels& kernels_ = kernels();
    ptrdiff_t stride_;
    std::array<Strip, 4> luma_{};
    std::array<Strip, 2> chroma_{};
    std::array<int16_t, 16> luma_dc_{};
    std::array<std::array<int16_t, 4>, 2> chroma_dc_{};
    int luma_pattern_ = 0;
    int chroma_pattern_ = 0;
    bool has_luma_dc_ = false;
    bool in_range_ = true;
};

}  // namespace castport::h264
