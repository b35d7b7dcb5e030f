// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/macroblock_writer.h"

#include <utility>

#include "userspace/lib/h264/encoder/cavlc.h"

namespace castport::h264 {
namespace {

// mb_type in an I slice (table 7-11). A P slice puts its own five types first.
constexpr int kIntra4x4 = 0;
constexpr int kFirstIntra16x16 = 1;
constexpr int kPcm = 25;
constexpr int kInterTypes = 5;

// intra_chroma_pred_mode numbers the modes in the opposite order to luma's.
int chroma_mode_code(IntraMode mode) {
    return 2 - static_cast<int>(mode);
}

}  // namespace

void MacroblockWriter::begin_slice(const SliceHeader& header) {
    put_slice_header(header, bits_);
    idr_ = header.idr;
    qp_ = header.qp;
    skip_run_ = 0;
    has_above_ = false;
}

void MacroblockWriter::end_slice(std::vector<uint8_t>& stream) {
    if (skip_run_ > 0)
        put_skip_run();
    append_unit(bits_, stream);
}

// The first macroblock of a row has no left neighbour, so its skip vector is zero, and that carries
// on along the row.
void MacroblockWriter::begin_row(ColumnRange columns) {
    const ColumnRange old = std::exchange(current_columns_, columns);
    for (int x = old.first; x < old.end && old != columns; ++x)
        current_[x] = {};
    if (!columns.empty())
        skip_run_ += columns.first;
}

void MacroblockWriter::end_row() {
    skip_run_ += static_cast<int>(current_.size()) - current_columns_.end;
    std::swap(above_, current_);
    std::swap(above_columns_, current_columns_);
    has_above_ = true;
}

void MacroblockWriter::begin(int mb_x) {
    const int diagonal = mb_x + 1 < std::ssize(above_) ? mb_x + 1 : mb_x - 1;
    neighbours_ = {mb_x > 0 ? &current_[mb_x - 1] : nullptr, has_above_ ? &above_[mb_x] : nullptr,
                   has_above_ && diagonal >= 0 ? &above_[diagonal] : nullptr};
    own_ = &current_[mb_x];
    *own_ = {};
    is_pcm_ = false;
    start_ = bits_.position();
    start_bits_ = bits_.size_in_bits();
    start_skip_run_ = skip_run_;
    start_qp_ = qp_;
}

void MacroblockWriter::undo() {
    *own_ = {};
    is_pcm_ = false;
    bits_.rewind(start_);
    skip_run_ = start_skip_run_;
    qp_ = start_qp_;
}

void MacroblockWriter::put_skip_run() {
    bits_.put_ue(std::exchange(skip_run_, 0));
}

void MacroblockWriter::put_intra_type(int type) {
    own_->intra = true;
    if (!idr_)
        put_skip_run();
    bits_.put_ue(idr_ ? type : kInterTypes + type);
}

void MacroblockWriter::put_residual(const Residual& residual, int qp) {
    // mb_qp_delta lies between -26 and 25, and the QP wraps around.
    bits_.put_se((qp - std::exchange(qp_, qp) + 26 + 52) % 52 - 26);
    residual.put(bits_, neighbours_, *own_);
}

void MacroblockWriter::put_inter(MotionVector motion, const Residual& residual, int qp) {
    if (residual.pattern() == 0 && motion == neighbours_.skip_motion())
        return put_skip(motion);
    own_->motion = motion;
    put_skip_run();
    bits_.put_ue(0);  // P_L0_16x16
    const MotionVector predicted = neighbours_.predicted_motion();
    bits_.put_se(4 * (motion.x - predicted.x));
    bits_.put_se(4 * (motion.y - predicted.y));
    put_block_pattern(bits_, residual.pattern(), false);
    if (residual.pattern() != 0)
        put_residual(residual, qp);
}

void MacroblockWriter::put_intra_16x16(IntraMode luma, IntraMode chroma, const Residual& residual,
                                       int qp) {
    own_->has_4x4_modes = false;
    put_intra_type(kFirstIntra16x16 + static_cast<int>(luma) + 4 * residual.chroma_pattern() +
                   (residual.luma_pattern() != 0 ? 12 : 0));
    bits_.put_ue(chroma_mode_code(chroma));
    put_residual(residual, qp);
}

void MacroblockWriter::put_empty_intra(IntraMode luma) {
    put_intra_type(kFirstIntra16x16 + static_cast<int>(luma));
    bits_.put_ue(chroma_mode_code(IntraMode::Dc));
    bits_.put_se(0);  // mb_qp_delta
    BitCursor cursor = bits_.begin_burst(kMaxBlockBytes);
    put_no_levels(cursor, neighbours_.nc(*own_, 0, 4, 0, 0));
    bits_.end_burst(cursor);
}

void MacroblockWriter::put_intra_4x4(IntraMode chroma, const Residual& residual, int qp) {
    put_intra_type(kIntra4x4);
    for (int i = 0; i < 16; ++i) {
        const IntraMode mode = own_->modes[4 * block_y(i) + block_x(i)];
        const IntraMode predicted = neighbours_.predicted_mode(*own_, block_x(i), block_y(i));
        if (mode == predicted)
            bits_.put_flag(true);
        else  // a zero flag, then rem_intra4x4_pred_mode
            bits_.put(static_cast<int>(mode) - (mode > predicted ? 1 : 0), 4);
    }
    bits_.put_ue(chroma_mode_code(chroma));
    put_block_pattern(bits_, residual.pattern(), true);
    if (residual.pattern() != 0)
        put_residual(residual, qp);
}

void MacroblockWriter::put_pcm(Samples samples, ptrdiff_t stride) {
    std::array<uint8_t, 384> bytes{};
    for (int y = 0; y < 16; ++y)
        std::memcpy(&bytes[16 * y], samples.luma + y * stride, 16);
    for (int i = 0; i < 128; ++i)
        bytes[256 + i] = samples.chroma[i / 8 % 8 * stride + 2 * (i % 8) + i / 64];
    put_intra_type(kPcm);
    bits_.put_aligned(bytes);
    own_->coefficients.fill(16);
    is_pcm_ = true;
}

}  // namespace castport::h264
