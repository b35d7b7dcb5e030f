// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <vector>

#include "userspace/lib/h264/bit_writer.h"
#include "userspace/lib/h264/format.h"

// The headers of a Constrained Baseline stream with one reference picture and no reordering.
namespace castport::h264 {

struct SliceHeader {
    int first_mb = 0;
    bool idr = false;
    uint32_t frame_num = 0;  // pictures since the IDR picture
    uint32_t idr_pic_id = 0;
    int qp = 0;
    bool deblock = false;
};

// Appends the access unit delimiter, and for an IDR picture the SPS and the PPS.
void start_access_unit(const Format& format, bool idr, std::vector<uint8_t>& stream);

// Writes the NAL header and the slice header.
void put_slice_header(const SliceHeader& header, BitWriter& bits);

// Ends the NAL unit in `bits`, and appends it after a start code.
void append_unit(BitWriter& bits, std::vector<uint8_t>& stream);

}  // namespace castport::h264
