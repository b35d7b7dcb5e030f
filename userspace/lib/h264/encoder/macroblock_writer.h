// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <vector>

#include "userspace/lib/h264/bit_writer.h"
#include "userspace/lib/h264/encoder/headers.h"
#include "userspace/lib/h264/encoder/residual.h"
#include "userspace/lib/pixels/column_range.h"

namespace castport::h264 {

// Writes one slice's macroblocks in raster order (H.264 7.3.4 and 7.3.5), and keeps what the
// syntax of later macroblocks depends on. It makes no decisions.
class MacroblockWriter {
public:
    explicit MacroblockWriter(int mb_width) : above_(mb_width), current_(mb_width) {}

    void begin_slice(const SliceHeader& header);
    void end_slice(std::vector<uint8_t>& stream);
    int64_t size_in_bits() const { return bits_.size_in_bits(); }

    // The macroblocks outside `columns` are skipped. Those to the right get a zero vector only if
    // the last macroblock in `columns` is an inter macroblock with a zero vector.
    void begin_row(ColumnRange columns);
    // Goes to the next of those columns. Exactly one put_ call must follow.
    void begin(int mb_x);
    // Takes back the put_ call, so that another can be made.
    void undo();
    void end_row();

    const Neighbours& neighbours() const { return neighbours_; }
    // The caller fills in the modes before put_intra_4x4().
    CodedInfo& info() { return *own_; }
    // The macroblock's QP, as the deblocking filter sees it.
    int qp() const { return is_pcm_ ? 0 : qp_; }
    // The size of the macroblock that was just put.
    int macroblock_bits() const { return static_cast<int>(bits_.size_in_bits() - start_bits_); }

    // `motion` must be the neighbours' skip_motion().
    void put_skip(MotionVector motion) {
        own_->motion = motion;
        ++skip_run_;
    }
    // Writes P_Skip where that has the same effect.
    void put_inter(MotionVector motion, const Residual& residual, int qp);
    void put_intra_16x16(IntraMode luma, IntraMode chroma, const Residual& residual, int qp);
    void put_intra_4x4(IntraMode chroma, const Residual& residual, int qp);
    // The smallest intra macroblock: no residual, and DC prediction for chroma.
    void put_empty_intra(IntraMode luma);
    void put_pcm(Samples samples, ptrdiff_t stride);

private:
    void put_skip_run();
    void put_intra_type(int type);
    void put_residual(const Residual& residual, int qp);

    BitWriter bits_;
    bool idr_ = false;
    int skip_run_ = 0;
    int qp_ = 0;  // of the last macroblock that had one

    std::vector<CodedInfo> above_;
    std::vector<CodedInfo> current_;
    bool has_above_ = false;
    // Outside these columns, the two rows are all default.
    ColumnRange above_columns_;
    ColumnRange current_columns_;

    CodedInfo* own_ = nullptr;
    Neighbours neighbours_{};
    bool is_pcm_ = false;
    // The state at begin().
    BitWriter::Position start_;
    int64_t start_bits_ = 0;
    int start_skip_run_ = 0;
    int start_qp_ = 0;
};

}  // namespace castport::h264
