// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <vector>

#include "userspace/lib/h264/encoder/deblocker.h"
#include "userspace/lib/h264/encoder/macroblock_writer.h"
#include "userspace/lib/h264/encoder/scene.h"
#include "userspace/lib/h264/encoder/slice_budget.h"

namespace castport::h264 {

// Decides how each macroblock of one slice is coded, and keeps the decoded frame in step with what
// a decoder will have.
class SliceCoder {
public:
    // When the slower ways to code a macroblock are tried. The first three are in the `step` of
    // code_change().
    struct Effort {
        int intra_from_x4;        // the inter cost above which intra prediction is tried, times 4
        int residual_from;        // the SAD above which a residual is tried
        int chroma_from_x4;       // the same for chroma, times 4
        int min_sad_for_4x4;      // of 16x16 prediction
        int hoped_sad_of_4x4_x8;  // as a share of that SAD, times 8
    };

    SliceCoder(Scene& scene, RowRange rows)
        : scene_(scene),
          rows_(rows),
          writer_(scene.mb_width),
          residual_(scene.stride()),
          deblocker_(scene, rows) {}

    // Appends the slice to `stream`. Returns how many macroblocks it has refreshed.
    int run(SliceHeader header, bool is_film, SliceBudget& budget, std::vector<uint8_t>& stream);

private:
    ColumnRange columns_to_code(const SliceBudget& budget) const;
    void code_row(ColumnRange columns, SliceBudget& budget);
    void code_macroblock(Macroblock& mb, SliceBudget& budget);
    bool is_refresh_due(const SliceBudget& budget) const;

    // Each of these writes the macroblock at (x_, y_).
    void keep(Macroblock& mb);
    void code_moved(const Macroblock& mb, int qp);
    void sharpen(const Macroblock& mb);
    void code_change(const Macroblock& mb, int qp);
    // Writes nothing and returns false if intra prediction has a SAD of `sad_to_beat` or more.
    bool code_intra(int qp, int sad_to_beat);
    bool code_intra_4x4(int qp, int sad_to_beat);
    void code_pcm();
    void code_smallest(Macroblock& mb);
    // Makes the macroblock obey the level. Returns false if the slice has no room for it.
    bool enforce_limits(const SliceBudget& budget);

    void predict(MotionVector motion, int count);
    void predict_unchanged(ColumnRange columns);
    void code_chroma_if_needed(int qp, Rounding rounding, bool drop_isolated);

    const Kernels& kernels_ = kernels();
    Scene& scene_;
    RowRange rows_;
    MacroblockWriter writer_;
    Residual residual_;
    Deblocker deblocker_;
    bool deblocks_ = false;
    Effort effort_{};
    int refreshed_ = 0;

    // The current macroblock.
    int x_ = 0;
    int y_ = 0;
    Samples source_{};
    Samples decoded_{};
};

}  // namespace castport::h264
