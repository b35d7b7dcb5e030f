// SPDX-License-Identifier: MIT
#pragma once

#include <span>
#include <vector>

#include "userspace/lib/h264/encoder/cost_model.h"
#include "userspace/lib/h264/encoder/kernels.h"
#include "userspace/lib/h264/encoder/motion_index.h"
#include "userspace/lib/h264/encoder/scene.h"
#include "userspace/lib/pixels/rect.h"

namespace castport::h264 {

// Reads one slice of each picture, and finds out what has changed in it and where that came from.
// It fills in the slice's macroblocks in the scene.
class Analyser {
public:
    Analyser(Scene& scene, MotionIndex& index, RowRange rows)
        : scene_(scene), index_(index), rows_(rows) {}

    // `qp` is a guess at the QP that the changes will get.
    const SliceWork& run(const InputPlanes& input, std::span<const Rect> damage, int qp);

    // How far a macroblock's luma is from what intra prediction can give, as a SAD.
    static int estimate_intra_sad(const uint8_t* luma, ptrdiff_t stride);

private:
    // A vector by which something moved exactly, in this picture or the last.
    struct Candidate {
        MotionVector motion;
        int uses = 0;
        int found_in_row = -1;  // if it was found in this picture
    };

    int read_row(const InputPlanes& input, std::span<const Rect> damage, int mb_y);
    void begin_exact_motion();
    void find_exact_motion(int mb_y);
    bool try_exact(int mb_x, int mb_y, MotionVector motion);
    bool try_candidates(int mb_x, int mb_y);
    bool add_candidate(MotionVector motion, int mb_y);

    void examine_row(int mb_y);
    void examine_moved(Macroblock& mb, int mb_x, int mb_y);
    void examine_changed(Macroblock& mb, int mb_x, int mb_y);
    bool examine_unchanged(Macroblock& mb, int mb_x, int mb_y);
    void queue_for_sharpening(Macroblock& mb, int quality, int last_pass);

    const Kernels& kernels_ = kernels();
    Scene& scene_;
    MotionIndex& index_;
    RowRange rows_;
    SliceWork work_;
    int step_x16_ = 0;
    std::vector<Candidate> candidates_;
    int changed_ = 0;  // macroblocks so far
    int last_candidate_row_ = 0;
    int search_gap_ = 0;
    int until_search_ = 0;
};

}  // namespace castport::h264
