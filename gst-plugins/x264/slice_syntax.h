// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace castport::x264 {

// Reads the slice headers of x264's stream, and writes skipped slices that fit into that stream.
// x264 cannot be told to skip a picture or a slice. Each `unit` is an unescaped NAL unit.
class SliceSyntax {
public:
    struct Header {
        uint32_t idr_pic_id = 0;
        int qp = 0;
        bool all_skipped = false;
    };

    // These two return false if the stream uses syntax that this class does not know.
    [[nodiscard]] bool read_sps(std::span<const uint8_t> unit);
    [[nodiscard]] bool read_pps(std::span<const uint8_t> unit);

    Header read_header(std::span<const uint8_t> unit, int macroblocks) const;
    // x264 does not count the skipped pictures, so its own frame_num falls behind.
    void set_frame_num(std::span<uint8_t> unit, uint32_t frame_num) const;
    // A P slice that repeats the last picture, with its start code.
    std::vector<uint8_t> skipped_slice(int first_mb, int macroblocks, uint32_t frame_num) const;

private:
    unsigned frame_num_bits_ = 0;
    int pic_init_qp_ = 0;
};

}  // namespace castport::x264
