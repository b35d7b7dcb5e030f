// SPDX-License-Identifier: MIT
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <vector>

#include "userspace/lib/h264/encoder/frame.h"
#include "userspace/lib/h264/level.h"
#include "userspace/lib/pixels/column_range.h"

namespace castport::h264 {

using Seconds = std::chrono::duration<double>;

// What has happened to a macroblock since the last picture.
enum class Change : uint8_t {
    None,
    Moved,  // its luma is an exact copy of another part of the last picture
    Inter,  // it has changed, and the reference picture probably predicts it best
    Intra,  // it has changed, and its neighbours probably predict it best
};

constexpr uint8_t kNoPass = UINT8_MAX;

// What the analysis of a picture tells the coder about a macroblock, and what the encoder
// remembers about it from one picture to the next.
struct Macroblock {
    Change change = Change::None;
    MotionVector motion;
    uint16_t inter_sad = 0;       // of luma, against the reference picture at `motion`
    uint8_t cost_class = 0;       // see CostHistogram
    bool chroma_differs = false;  // with Change::Moved
    uint8_t pass = kNoPass;       // the sharpening pass that it is waiting for

    // The QP that the decoder's copy looks like. It is measured once the macroblock is at rest.
    uint8_t quality = 0;
    bool measured = false;
    bool deferred = false;  // there was no room for its last change
    bool stale = true;      // it differs between the two decoded frames
    bool restless = false;  // its last two changes came in quick succession
    uint32_t changed_ms = 0;
};

// Where in a row there is work to do. The macroblocks outside these ranges are not visited.
struct MacroblockRow {
    ColumnRange changed;    // they differ between the two source frames
    ColumnRange unsettled;  // they wait to be measured, sharpened or sent
    ColumnRange stale;
};

struct MotionRange {
    int min_x, max_x, min_y, max_y;

    // The zero vector is always allowed.
    bool allows(MotionVector motion) const {
        return (motion.x >= min_x && motion.x <= max_x && motion.y >= min_y && motion.y <= max_y) ||
               motion.is_zero();
    }
};

// The encoder's pictures, and its state for each macroblock. A slice writes only its own rows of
// `source` and `decoded`, so slices can run in parallel.
struct Scene {
    Scene(const Format& format, const Level& level)
        : mb_width(format.mb_width()),
          mb_height(format.mb_height()),
          vertical_motion(level.vertical_motion),
          source(format),
          last_source(format),
          decoded(format),
          reference(format),
          macroblocks(format.macroblocks()),
          rows(mb_height, {whole_row(), whole_row(), whole_row()}) {}

    ptrdiff_t stride() const { return source.stride(); }
    ColumnRange whole_row() const { return {0, mb_width}; }
    Macroblock& at(int mb_x, int mb_y) { return macroblocks[mb_y * mb_width + mb_x]; }

    // Vectors stay within the level's range and inside the picture, so frames need no borders. A
    // macroblock that has been refreshed must not refer to one that has not.
    MotionRange range_of(int mb_x, int mb_y) const {
        constexpr int kHorizontalMotion = 2047;
        const bool is_refreshed = mb_y * mb_width + mb_x < refreshed;
        const int end_row = is_refreshed ? refreshed / mb_width : mb_height;
        return {std::max(-16 * mb_x, -kHorizontalMotion),
                std::min(16 * (mb_width - 1 - mb_x), kHorizontalMotion),
                std::max(-16 * mb_y, 1 - vertical_motion),
                std::min(16 * (end_row - 1 - mb_y), vertical_motion - 1)};
    }
    bool allows(int mb_x, int mb_y, MotionVector motion) const {
        return range_of(mb_x, mb_y).allows(motion);
    }

    int mb_width;
    int mb_height;
    int vertical_motion;
    Frame source;
    Frame last_source;
    Frame decoded;
    Frame reference;
    std::vector<Macroblock> macroblocks;
    std::vector<MacroblockRow> rows;

    // These are fixed while a picture is being encoded.
    bool idr = false;
    uint32_t now_ms = 0;
    int refreshed = 0;  // the macroblocks that an intra refresh has covered in earlier pictures
};

// The rows of macroblocks in one slice.
struct RowRange {
    int first;
    int end;
};

}  // namespace castport::h264
