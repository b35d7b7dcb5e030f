// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/slice_coder.h"

#include <climits>

#include "userspace/lib/h264/encoder/intra.h"
#include "userspace/lib/h264/encoder/rate_control.h"

namespace castport::h264 {
namespace {

// I_PCM's 384 bytes and its header. It is exact, so nothing larger is worth sending.
constexpr int kPcmBits = 8 * 384 + 16;
static_assert(kPcmBits <= kMaxMacroblockBits);

constexpr SliceCoder::Effort kThorough{4, 2, 2, 3 * 256, 4};
// In a film nearly every macroblock changes, so each gets less time.
constexpr SliceCoder::Effort kQuick{7, 4, 3, 16 * 256, 7};

Rounding rounding_at(int qp, Rounding usual) {
    return qp <= kPasses.back().qp ? kPasses.back().rounding : usual;
}

}  // namespace

int SliceCoder::run(SliceHeader header, bool is_film, SliceBudget& budget,
                    std::vector<uint8_t>& stream) {
    header.first_mb = rows_.first * scene_.mb_width;
    header.qp = budget.qp();
    writer_.begin_slice(header);
    refreshed_ = 0;
    deblocks_ = header.deblock;
    effort_ = is_film ? kQuick : kThorough;
    for (y_ = rows_.first; y_ < rows_.end; ++y_) {
        const ColumnRange columns = columns_to_code(budget);
        writer_.begin_row(columns);
        if (!columns.empty())
            code_row(columns, budget);
        writer_.end_row();
        if (deblocks_ && y_ > rows_.first)
            deblocker_.filter_row(y_ - 1);
    }
    if (deblocks_)
        deblocker_.filter_row(rows_.end - 1);
    writer_.end_slice(stream);
    return refreshed_;
}

ColumnRange SliceCoder::columns_to_code(const SliceBudget& budget) const {
    if (deblocks_ ||
        (budget.can_refresh() && (scene_.refreshed + refreshed_) / scene_.mb_width == y_))
        return scene_.whole_row();
    const MacroblockRow& row = scene_.rows[y_];
    ColumnRange columns = row.unsettled;
    columns.add(row.stale.first, row.stale.end);
    // Skipping the next macroblock could give it its neighbours' motion.
    if (!columns.empty() && columns.end < scene_.mb_width)
        ++columns.end;
    return columns;
}

void SliceCoder::code_row(ColumnRange columns, SliceBudget& budget) {
    MacroblockRow& row = scene_.rows[y_];
    row.stale = {};
    predict_unchanged(columns);
    for (x_ = columns.first; x_ < columns.end; ++x_) {
        Macroblock& mb = scene_.at(x_, y_);
        writer_.begin(x_);
        residual_.clear();
        source_ = scene_.source.at(x_, y_);
        decoded_ = scene_.decoded.at(x_, y_);
        code_macroblock(mb, budget);
        if (deblocks_)
            deblocker_.note(x_, y_, writer_.info(), writer_.qp());
        mb.change = Change::None;
        if (mb.stale)
            row.stale.add(x_);
        if (!mb.measured)
            row.unsettled.add(x_);
    }
}

bool SliceCoder::is_refresh_due(const SliceBudget& budget) const {
    return budget.can_refresh() && y_ * scene_.mb_width + x_ == scene_.refreshed + refreshed_;
}

void SliceCoder::code_macroblock(Macroblock& mb, SliceBudget& budget) {
    const bool changed = mb.change == Change::Inter || mb.change == Change::Intra;
    const bool refreshes = is_refresh_due(budget);
    const bool sharpens = !refreshes && budget.can_sharpen(mb.pass);
    if (mb.change == Change::None && !refreshes && !sharpens)
        return keep(mb);
    // The bulk of a scroll is skipped, which costs no bits.
    if (mb.change == Change::Moved && !refreshes && !sharpens && !mb.chroma_differs &&
        mb.motion == writer_.neighbours().skip_motion()) {
        mb.stale = true;
        return writer_.put_skip(mb.motion);
    }

    if (changed && !refreshes && !budget.admits_change()) {
        mb.stale = true;
        code_smallest(mb);
        return budget.pay_for_change(mb, writer_.macroblock_bits());
    }

    if (refreshes)
        code_intra(changed ? budget.qp() : kRefreshQp, INT_MAX);
    else if (sharpens)
        sharpen(mb);
    else if (changed)
        code_change(mb, budget.qp());
    else
        code_moved(mb, budget.qp());
    const bool fits = enforce_limits(budget);
    const int bits = writer_.macroblock_bits();
    mb.stale = true;
    if (!fits)
        code_smallest(mb);

    if (changed)
        budget.pay_for_change(mb, writer_.macroblock_bits());
    if (refreshes) {
        budget.pay_for_refresh(bits);
        refreshed_ += fits ? 1 : 0;
        mb.measured = false;
    } else if (sharpens) {
        budget.pay_for_sharpening(mb, bits);
        if (fits)
            mb.quality = kPasses[mb.pass].qp;
    } else if (!changed) {
        budget.pay_for_motion(writer_.macroblock_bits());
    }
}

bool SliceCoder::enforce_limits(const SliceBudget& budget) {
    if (!residual_.in_range() || writer_.macroblock_bits() > kPcmBits) {
        writer_.undo();
        code_pcm();
    }
    const int left = (rows_.end - y_) * scene_.mb_width - x_ - 1;
    const double reserve = RateControl::min_slice_bits(scene_.idr, left, scene_.mb_width);
    return budget.allows(static_cast<double>(writer_.size_in_bits()), reserve);
}

// The change waits for a later picture.
void SliceCoder::code_smallest(Macroblock& mb) {
    writer_.undo();
    residual_.clear();
    mb.deferred = mb.change != Change::None;
    if (!scene_.idr) {
        predict({}, 1);
        return keep(mb);
    }
    const Neighbours& near = writer_.neighbours();
    const bool has_left = near.left != nullptr;
    const bool has_above = near.above != nullptr;
    const IntraMode mode = has_above  ? IntraMode::Vertical
                           : has_left ? IntraMode::Horizontal
                                      : IntraMode::Dc;
    Intra16x16({source_.luma, decoded_.luma, scene_.stride(), has_left, has_above}).fill(mode);
    fill_chroma({source_.chroma, decoded_.chroma, scene_.stride(), has_left, has_above},
                IntraMode::Dc);
    writer_.put_empty_intra(mode);
}

void SliceCoder::keep(Macroblock& mb) {
    mb.stale = false;
    writer_.put_inter({}, residual_, 0);
}

// Predicts `count` macroblocks, from the one at (x_, y_) on.
void SliceCoder::predict(MotionVector motion, int count) {
    const ptrdiff_t stride = scene_.stride();
    const Samples from = scene_.reference.at(x_, y_, motion);
    const Samples to = scene_.decoded.at(x_, y_);
    // A constant size lets the compiler do without a call.
    const auto copy = [&](const uint8_t* source, uint8_t* target, int rows) {
        if (count == 1)
            copy_rows(source, target, stride, rows, 16);
        else
            copy_rows(source, target, stride, rows, size_t{16} * count);
    };
    copy(from.luma, to.luma, 16);
    if (motion.is_even())
        return copy(from.chroma, to.chroma, 8);
    for (int x = 0; x < 16 * count; x += 16)
        kernels_.average(from.chroma + x, 2 * (motion.x & 1), stride * (motion.y & 1),
                         to.chroma + x, stride);
}

// Predicts the macroblocks of the row that have moved, and those that have not changed but are
// stale. Long runs with one vector are much faster to copy than single macroblocks.
void SliceCoder::predict_unchanged(ColumnRange columns) {
    const Macroblock* row = &scene_.at(0, y_);
    const auto needs_copy = [&](int x) {
        return row[x].change == Change::Moved || (row[x].change == Change::None && row[x].stale);
    };
    for (int x = columns.first; x < columns.end;) {
        x_ = x++;
        if (!needs_copy(x_))
            continue;
        while (x < columns.end && needs_copy(x) && row[x].motion == row[x_].motion)
            ++x;
        predict(row[x_].motion, x - x_);
    }
}

void SliceCoder::code_chroma_if_needed(int qp, Rounding rounding, bool drop_isolated) {
    // A smaller error could hardly reach one level in any coefficient.
    const int negligible =
        step_x16(chroma_qp(qp)) * (drop_isolated ? 2 * effort_.chroma_from_x4 : 1) / 8;
    if (kernels_.sad(source_.chroma, decoded_.chroma, scene_.stride(), 8) > negligible)
        residual_.code_chroma(source_.chroma, decoded_.chroma, qp, rounding, drop_isolated);
}

void SliceCoder::code_moved(const Macroblock& mb, int qp) {
    // Interpolation blurs chroma a little at each step, which is not worth fixing at a fine QP.
    constexpr int kFinestQpForMovedChroma = 22;
    qp = std::max(qp, kFinestQpForMovedChroma);
    if (mb.chroma_differs)
        code_chroma_if_needed(qp, Rounding::Sixth, true);
    writer_.put_inter(mb.motion, residual_, qp);
}

void SliceCoder::sharpen(const Macroblock& mb) {
    const SharpeningPass& pass = kPasses[mb.pass];
    residual_.code_inter_luma(source_.luma, decoded_.luma, pass.qp, pass.rounding, false);
    code_chroma_if_needed(pass.qp, pass.rounding, false);
    writer_.put_inter(mb.motion, residual_, pass.qp);
}

// Thresholds are in `step`, the SAD of a mean error of a sixteenth of the quantiser's step. They
// were found with the benchmark.
void SliceCoder::code_change(const Macroblock& mb, int qp) {
    const int step = step_x16(qp);
    if (scene_.idr) {
        code_intra(qp, INT_MAX);
        return;
    }
    scene_.source.prefetch_below(x_, y_);
    scene_.reference.prefetch_below(x_, y_);
    scene_.decoded.prefetch_below(x_, y_);
    MotionVector motion = mb.motion;
    int sad = mb.inter_sad;
    const MotionVector skip = writer_.neighbours().skip_motion();
    int motion_cost = 0;
    if (skip != motion) {
        const MotionVector predicted = writer_.neighbours().predicted_motion();
        const int bits =
            3 + se_bits(4 * (motion.x - predicted.x)) + se_bits(4 * (motion.y - predicted.y));
        motion_cost = sad_for_bits(bits, step);
        if (sad < 8 * step && scene_.allows(x_, y_, skip)) {
            const int skip_sad = kernels_.sad(source_.luma, scene_.reference.at(x_, y_, skip).luma,
                                              scene_.stride(), 16);
            if (skip_sad <= sad + motion_cost) {
                motion = skip;
                sad = skip_sad;
                motion_cost = 0;
            }
        }
    }
    // In smooth areas an intra macroblock does better than its SAD suggests, because the transform
    // of its DC coefficients packs the error into few levels.
    const int cost = sad + motion_cost;
    if (cost > step * effort_.intra_from_x4 / 4) {
        if (code_intra(qp, cost + std::min(cost / 4, 4 * step) - step / 4))
            return;
        writer_.undo();
        residual_.clear();
    }

    predict(motion, 1);
    const Rounding rounding = rounding_at(qp, Rounding::Sixth);
    const bool drop_isolated = rounding == Rounding::Sixth;
    if (sad > (drop_isolated ? effort_.residual_from * step : 0))
        residual_.code_inter_luma(source_.luma, decoded_.luma, qp, rounding, drop_isolated);
    code_chroma_if_needed(qp, rounding, drop_isolated);
    writer_.put_inter(motion, residual_, qp);
}

bool SliceCoder::code_intra(int qp, int sad_to_beat) {
    const Neighbours& near = writer_.neighbours();
    const IntraBlock luma{source_.luma, decoded_.luma, scene_.stride(), near.left != nullptr,
                          near.above != nullptr};
    const Intra16x16 intra(luma);
    const IntraChoice whole = intra.choose();
    const Rounding rounding = rounding_at(qp, Rounding::Third);

    // Sixteen modes cost bits, which only a macroblock with much detail earns back.
    const int step = step_x16(qp);
    const bool tries_4x4 = whole.sad > std::max(4 * step, effort_.min_sad_for_4x4) &&
                           whole.sad / 8 * effort_.hoped_sad_of_4x4_x8 < sad_to_beat;
    const bool uses_4x4 = tries_4x4 && code_intra_4x4(qp, std::min(whole.sad, sad_to_beat) - step);
    if (!uses_4x4) {
        if (whole.sad >= sad_to_beat)
            return false;
        residual_.clear();
        intra.fill(whole.mode);
        residual_.code_intra_16x16(source_.luma, decoded_.luma, qp, rounding);
    }
    const int negligible = step_x16(chroma_qp(qp)) * effort_.chroma_from_x4 / 8;
    const IntraChoice chroma = predict_chroma(
        {source_.chroma, decoded_.chroma, scene_.stride(), luma.has_left, luma.has_above},
        negligible);
    if (chroma.sad > negligible)
        residual_.code_chroma(source_.chroma, decoded_.chroma, qp, rounding, false);
    if (uses_4x4)
        writer_.put_intra_4x4(chroma.mode, residual_, qp);
    else
        writer_.put_intra_16x16(whole.mode, chroma.mode, residual_, qp);
    return true;
}

bool SliceCoder::code_intra_4x4(int qp, int sad_to_beat) {
    const Quantiser& quantiser = Quantiser::get(qp, rounding_at(qp, Rounding::Third), false);
    const Neighbours& near = writer_.neighbours();
    const ptrdiff_t stride = scene_.stride();
    const int mode_penalty = step_x16(qp) / 12;
    CodedInfo& info = writer_.info();
    info.has_4x4_modes = true;
    int sad = 0;
    for (int i = 0; i < 16; ++i) {
        const int x = block_x(i);
        const int y = block_y(i);
        const ptrdiff_t offset = 4 * (y * stride + x);
        const IntraBlock block{source_.luma + offset, decoded_.luma + offset, stride,
                               x > 0 || near.left != nullptr, y > 0 || near.above != nullptr};
        const IntraChoice choice =
            predict_4x4(block, near.predicted_mode(info, x, y), mode_penalty);
        sad += choice.sad;
        if (sad >= sad_to_beat)
            return false;
        info.modes[4 * y + x] = choice.mode;
        residual_.code_intra_4x4(block.source, block.decoded, quantiser, i);
    }
    return true;
}

// The first editions of H.264 forbid a PCM sample of 0. Avoiding it also avoids emulation
// prevention bytes.
void SliceCoder::code_pcm() {
    const auto copy = [&](const uint8_t* from, uint8_t* to, int rows) {
        for (int y = 0; y < rows; ++y) {
            for (ptrdiff_t at = y * scene_.stride(); at < y * scene_.stride() + 16; ++at)
                to[at] = std::max<uint8_t>(from[at], 1);
        }
    };
    copy(source_.luma, decoded_.luma, 16);
    copy(source_.chroma, decoded_.chroma, 8);
    writer_.put_pcm(decoded_, scene_.stride());
}

}  // namespace castport::h264
