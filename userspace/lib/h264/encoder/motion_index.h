// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "userspace/lib/h264/encoder/scene.h"

namespace castport::h264 {

// Finds where a block of the new picture was in the last one, however far it has moved.
//
// The index holds a hash of each macroblock of the last picture. Of the 256 blocks that start
// inside a macroblock of a moved region, exactly one used to lie on the macroblock grid. So a
// search hashes those 256 blocks and looks each up.
class MotionIndex {
public:
    explicit MotionIndex(const Scene& scene);

    // Call this for each macroblock of the source that has changed. Slices may do so in parallel.
    void note_change(const Scene& scene, int mb_x, int mb_y);
    // Call this after each picture, when no search is running.
    void end_picture(const Scene& scene);

    // Reads the source's macroblocks to the right of and below this one too. It is thread-safe.
    std::optional<MotionVector> find(const Scene& scene, int mb_x, int mb_y);

private:
    struct Slot {
        uint32_t hash = 0;
        int32_t macroblock = kEmpty;
    };
    static constexpr int32_t kEmpty = -1;
    static constexpr int32_t kAmbiguous = -2;  // several macroblocks look alike

    void update();

    std::mutex mutex_;
    bool up_to_date_ = false;
    std::vector<uint32_t> new_hashes_;
    std::vector<uint32_t> hashes_;  // of the last picture
    std::vector<Slot> slots_;
};

}  // namespace castport::h264
