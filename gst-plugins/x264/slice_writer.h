// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "gst-plugins/x264/bit_writer.h"
#include "gst-plugins/x264/reference.h"

namespace castport {

// Writes pictures in which little or nothing changes, without the encoder, whose cost follows the
// picture's size. They are P slices that skip every macroblock but for a few uncompressed ones.
//
// Each has to be a reference picture, since the stream's order type forbids two others in a row.
// That uses up a frame_num which the encoder does not know of, so all slices get theirs from here.
//
// For x264's streams with CAVLC, one reference and no B pictures.
class SliceWriter {
public:
    struct Patch {
        int macroblock;
        Samples samples;
    };

    // False where the parameter set is not of such a stream.
    bool read_sps(std::span<const uint8_t> rbsp);
    bool read_pps(std::span<const uint8_t> rbsp);
    bool has_8x8_transform() const { return has_8x8_transform_; }

    // Once for each picture that is sent.
    void count(bool idr) { next_number_ = idr ? 1 : next_number_ + 1; }
    // Numbers a slice of the next picture, which is no IDR picture.
    void renumber(std::span<uint8_t> rbsp) const;
    // A slice of the next picture, in Annex B. The first has the access unit's delimiter. `patches`
    // are the whole picture's, in order.
    std::vector<uint8_t> slice(int first, int end, std::span<const Patch> patches) const;

    // The same for other macroblocks, which go between these two. `skipped` end the slice.
    BitWriter begin(int first, int qp) const;
    static std::vector<uint8_t> finish(BitWriter bits, int first, int skipped);

private:
    unsigned number_bits_ = 0;
    uint32_t next_number_ = 0;
    int usual_qp_ = 0;
    bool has_8x8_transform_ = false;
};

}  // namespace castport
