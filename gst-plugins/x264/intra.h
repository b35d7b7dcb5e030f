// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "gst-plugins/x264/bit_writer.h"
#include "gst-plugins/x264/reference.h"

namespace castport {

// The one kind of intra macroblock that we write (H.264 8.3): each 4x4 block of luma starts from
// the mean of the samples beside it, and chroma continues a neighbour's.
class IntraPrediction {
public:
    // About how far the first `rows` of luma will be from it, as a sum of differences.
    static int distance(const Samples& wanted, int rows);
    static void put_modes(BitWriter& bits, bool has_left, bool has_above);

    IntraPrediction(const std::optional<Samples>& left, const std::optional<Samples>& above)
        : left_(left), above_(above) {}

    // The blocks before it in `shown` are finished.
    void predict_luma(int x, int y, Samples& shown) const;
    void predict_chroma(Samples& shown) const;

private:
    std::optional<Samples> left_;
    std::optional<Samples> above_;
};

}  // namespace castport
