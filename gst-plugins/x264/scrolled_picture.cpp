// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/scrolled_picture.h"

#include <algorithm>
#include <cstdlib>

#include "gst-plugins/x264/cavlc.h"
#include "gst-plugins/x264/intra.h"

namespace castport {
namespace {

constexpr uint32_t kInter16x16 = 0;
constexpr uint32_t kIntra4x4 = 5;

struct Place {
    int x, y;
};

// Of the 4x4 blocks, in the order of the stream.
Place place_of(int block) {
    return {block / 4 % 2 * 2 + block % 2, block / 8 * 2 + block / 2 % 2};
}

int luma_distance(const Samples& a, const Samples& b, int rows) {
    int sum = 0;
    for (int i = 0; i < 16 * rows; ++i)
        sum += std::abs(a[i] - b[i]);
    return sum;
}

// 0 for no levels, 1 for DC alone, else 2.
int pattern_of(const Quantiser::ChromaLevels& levels) {
    if (levels.blocks != decltype(levels.blocks){})
        return 2;
    return levels.dc != decltype(levels.dc){} ? 1 : 0;
}

}  // namespace

ScrolledPicture::ScrolledPicture(const Scroll& scroll, const std::array<Plane, 3>& screen,
                                 int width, int height, Reference& reference)
    : scroll_(scroll),
      screen_(screen),
      width_(width),
      height_(height),
      columns_((width + 15) / 16),
      reference_(reference),
      motion_(static_cast<size_t>(columns_) * ((height + 15) / 16), Motion(0)),
      fresh_(scroll.fresh.size()),
      fresh_at_(motion_.size()) {
    for (const uint32_t index : scroll.moved)
        motion_[index] = scroll.shift;
    for (size_t i = 0; i < fresh_.size(); ++i)
        fresh_at_[scroll.fresh[i]] = &fresh_[i];
}

// H.264 8.4.1.3, with one reference.
int ScrolledPicture::predicted_motion(Neighbours around) const {
    int inter = 0;
    const auto of = [&](int index) -> int {
        if (index < 0 || !motion_[index])
            return 0;
        ++inter;
        return *motion_[index];
    };
    const int a = of(around.left);
    const int b = of(around.above);
    const int c = of(around.diagonal);
    return inter == 1 ? a + b + c : std::clamp(c, std::min(a, b), std::max(a, b));
}

// H.264 8.4.1.1.
int ScrolledPicture::motion_of_skip(Neighbours around) const {
    if (around.left < 0 || around.above < 0 || motion_[around.left] == 0 ||
        motion_[around.above] == 0)
        return 0;
    return predicted_motion(around);
}

std::optional<Samples> ScrolledPicture::shown(int index) const {
    if (index < 0)
        return std::nullopt;
    return fresh_at_[index] != nullptr ? fresh_at_[index]->shown
                                       : reference_.predict(index, *motion_[index]);
}

ScrolledPicture::Residual ScrolledPicture::code(int index, Neighbours around,
                                                const Quantiser& quantiser) {
    const int rows = std::min(16, height_ - index / columns_ * 16);
    const Samples wanted = read_macroblock(screen_, width_, height_, index);
    Fresh& fresh = *fresh_at_[index];
    fresh.counts = {};

    Motion& motion = motion_[index];
    motion.reset();
    int least = IntraPrediction::distance(wanted, rows);
    for (const int shift : {scroll_.shift, 0}) {
        const Samples predicted = reference_.predict(index, shift);
        if (const int distance = luma_distance(wanted, predicted, rows); distance < least) {
            least = distance;
            motion = shift;
            fresh.shown = predicted;
        }
    }
    std::optional<IntraPrediction> intra;
    if (!motion) {
        intra.emplace(shown(around.left), shown(around.above));
        intra->predict_chroma(fresh.shown);
    }

    Residual residual{};
    for (int block = 0; block < 16; ++block) {
        const auto [x, y] = place_of(block);
        if (intra)
            intra->predict_luma(4 * x, 4 * y, fresh.shown);
        if (4 * y >= rows)
            continue;
        const int corner = 64 * y + 4 * x;
        residual.luma[block] = quantiser.code_luma(&wanted[corner], &fresh.shown[corner]);
        if (residual.luma[block] != Quantiser::Levels{})
            residual.pattern |= 1 << block / 4;
    }
    residual.chroma = {quantiser.code_chroma(&wanted[kU], &fresh.shown[kU]),
                       quantiser.code_chroma(&wanted[kV], &fresh.shown[kV])};
    residual.pattern |= std::max(pattern_of(residual.chroma[0]), pattern_of(residual.chroma[1]))
                        << 4;
    return residual;
}

// H.264 7.3.5.3, and 9.2.1 for what the neighbours let expect.
void ScrolledPicture::put_residual(BitWriter& bits, int index, Neighbours around,
                                   const Residual& residual) {
    const auto put_block = [&](int plane, int block, std::span<const int16_t> levels) {
        const auto [x, y] = place_of(block);
        const int last = plane == 0 ? 3 : 1;
        int sum = 0;
        int known = 0;
        const auto add = [&](int macroblock, int at) {
            known += macroblock >= 0 ? 1 : 0;
            if (macroblock >= 0 && fresh_at_[macroblock] != nullptr)
                sum += fresh_at_[macroblock]->counts[plane][at];
        };
        add(x > 0 ? index : around.left, 4 * y + (x > 0 ? x - 1 : last));
        add(y > 0 ? index : around.above, 4 * (y > 0 ? y - 1 : last) + x);
        fresh_at_[index]->counts[plane][4 * y + x] =
            put_levels(bits, levels, known == 2 ? (sum + 1) / 2 : sum);
    };

    for (int block = 0; block < 16; ++block) {
        if ((residual.pattern >> block / 4 & 1) != 0)
            put_block(0, block, residual.luma[block]);
    }
    for (int i = 0; i < 2 && residual.pattern >> 4 > 0; ++i)
        put_levels(bits, residual.chroma[i].dc, 0);
    for (int i = 0; i < 8 && residual.pattern >> 4 > 1; ++i)
        put_block(1 + i / 4, i % 4, std::span(residual.chroma[i / 4].blocks[i % 4]).subspan(1));
}

// H.264 7.3.4 and 7.3.5.
std::vector<uint8_t> ScrolledPicture::slice(const SliceWriter& writer, int first, int end, int qp) {
    const Quantiser quantiser(qp);
    BitWriter bits = writer.begin(first, qp);
    Residual residual{};
    int skipped = 0;
    for (int index = first, column = first % columns_; index < end;
         ++index, column = column + 1 < columns_ ? column + 1 : 0) {
        const auto within = [&](bool exists, int other) {
            return exists && other >= first ? other : -1;
        };
        const int above = index - columns_;
        Neighbours around{within(column > 0, index - 1), within(true, above),
                          within(column + 1 < columns_, above + 1)};
        if (around.diagonal < 0)
            around.diagonal = within(column > 0, above - 1);

        residual.pattern = 0;
        if (fresh_at_[index] != nullptr)
            residual = code(index, around, quantiser);
        const Motion motion = motion_[index];
        if (residual.pattern == 0 && motion == motion_of_skip(around)) {
            ++skipped;
            continue;
        }

        bits.put_golomb(std::exchange(skipped, 0));
        bits.put_golomb(motion ? kInter16x16 : kIntra4x4);
        if (motion) {
            bits.put_signed_golomb(0);
            bits.put_signed_golomb(4 * (*motion - predicted_motion(around)));
        } else {
            bits.put(0, writer.has_8x8_transform() ? 1 : 0);
            IntraPrediction::put_modes(bits, around.left >= 0, around.above >= 0);
        }
        put_block_pattern(bits, residual.pattern, !motion);
        if (residual.pattern == 0)
            continue;
        if (motion && residual.pattern % 16 != 0 && writer.has_8x8_transform())
            bits.put(0, 1);
        bits.put_signed_golomb(0);  // the slice's QP
        put_residual(bits, index, around, residual);
    }
    return SliceWriter::finish(std::move(bits), first, skipped);
}

void ScrolledPicture::update_reference() {
    reference_.move(scroll_);
    for (const uint32_t index : scroll_.fresh)
        reference_.write(static_cast<int>(index), fresh_at_[index]->shown);
}

}  // namespace castport
