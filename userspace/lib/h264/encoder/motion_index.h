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

    // Call this after each picture, when no search is running.
    void note_changes(const Scene& scene);

    // Reads the source's macroblocks to the right of and below this one too. It is thread-safe.
    std::optional<MotionVector> find(const Scene& scene, int mb_x, int mb_y);

private:
    struct Slot {
        uint32_t hash = 0;
        int32_t macroblock = kEmpty;
    };
    static constexpr int32_t kEmpty = -1;
    static constexpr int32_t kAmbiguous = -2;  // several macroblocks look alike

    void update(const Scene& scene);

    std::mutex mutex_;
    bool up_to_date_ = false;
    std::vector<bool> changed_rows_;
    std::vector<uint32_t> hashes_;
    std::vector<Slot> slots_;
};

}  // namespace castport::h264
