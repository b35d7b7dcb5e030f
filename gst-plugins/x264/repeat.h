// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace castport {

// Writes repeated pictures without the encoder, as P slices that skip every macroblock. Such a
// picture equals the one before, so the encoder's reference stays right. It has to be a reference
// picture itself, since the stream's order type forbids two others in a row. That uses up a
// frame_num which the encoder does not know of, so all slices get theirs from here.
//
// For x264's streams with CAVLC, one reference and no B pictures.
class Repeater {
public:
    // False where the sequence parameter set is not of such a stream.
    bool read_sps(std::span<const uint8_t> rbsp);

    // Once for each picture that is sent.
    void count(bool idr) { next_number_ = idr ? 1 : next_number_ + 1; }
    // Numbers a slice of the next picture, which is no IDR picture.
    void renumber(std::span<uint8_t> rbsp) const;
    // A slice of the next picture, in Annex B. The first has the access unit's delimiter.
    std::vector<uint8_t> slice(int first_macroblock, int macroblocks) const;

private:
    unsigned number_bits_ = 0;
    uint32_t next_number_ = 0;
};

}  // namespace castport
