// SPDX-License-Identifier: MIT
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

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
        std::array<uint8_t, 384> samples;  // Y, U, V
    };

    // False where the sequence parameter set is not of such a stream.
    bool read_sps(std::span<const uint8_t> rbsp);

    // Once for each picture that is sent.
    void count(bool idr) { next_number_ = idr ? 1 : next_number_ + 1; }
    // Numbers a slice of the next picture, which is no IDR picture.
    void renumber(std::span<uint8_t> rbsp) const;
    // A slice of the next picture, in Annex B. The first has the access unit's delimiter. `patches`
    // are the whole picture's, in order.
    std::vector<uint8_t> slice(int first, int end, std::span<const Patch> patches) const;

private:
    unsigned number_bits_ = 0;
    uint32_t next_number_ = 0;
};

}  // namespace castport
