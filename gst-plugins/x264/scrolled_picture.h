// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "gst-plugins/x264/quantiser.h"
#include "gst-plugins/x264/reference.h"
#include "gst-plugins/x264/slice_writer.h"

namespace castport {

// A P picture for a scroll. x264 takes no hint of motion: it tests every moved macroblock before it
// skips it, and loses a scroll of more than 16 rows. Here those cost a few bits and no pixels, and
// only the fresh ones are coded: from their old place, from the scroll's, or from their neighbours.
class ScrolledPicture {
public:
    // All that it is given must outlive it.
    ScrolledPicture(const Scroll& scroll, const std::array<Plane, 3>& screen, int width, int height,
                    Reference& reference);

    // In Annex B. A slice can be written again with another QP.
    std::vector<uint8_t> slice(const SliceWriter& writer, int first, int end, int qp);
    // After the last slice.
    void update_reference();

private:
    // In rows. None for an intra macroblock.
    using Motion = std::optional<int16_t>;
    // Their indices, or -1 outside the picture or the slice.
    struct Neighbours {
        int left, above, diagonal;
    };
    struct Fresh {
        Samples shown;
        // How many levels each 4x4 block of Y, U and V has, in rows of four.
        std::array<std::array<uint8_t, 16>, 3> counts;
    };
    struct Residual {
        std::array<Quantiser::Levels, 16> luma;  // in the order of the stream
        std::array<Quantiser::ChromaLevels, 2> chroma;
        int pattern;  // coded_block_pattern
    };

    int predicted_motion(Neighbours around) const;
    int motion_of_skip(Neighbours around) const;
    std::optional<Samples> shown(int index) const;
    Residual code(int index, Neighbours around, const Quantiser& quantiser);
    void put_residual(BitWriter& bits, int index, Neighbours around, const Residual& residual);

    const Scroll& scroll_;
    const std::array<Plane, 3>& screen_;
    int width_;
    int height_;
    int columns_;
    Reference& reference_;
    std::vector<Motion> motion_;
    std::vector<Fresh> fresh_;
    std::vector<Fresh*> fresh_at_;  // by macroblock; null for the others
};

}  // namespace castport
