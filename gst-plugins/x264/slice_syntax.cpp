// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/slice_syntax.h"

#include "userspace/lib/h264/annex_b.h"
#include "userspace/lib/h264/bit_reader.h"
#include "userspace/lib/h264/bit_writer.h"
#include "userspace/lib/h264/sps.h"

namespace castport::x264 {
namespace {

constexpr uint32_t kNoDeblocking = 1;

h264::BitReader reader_at_frame_num(std::span<const uint8_t> unit) {
    h264::BitReader reader(unit);
    reader.take(8);     // the NAL header
    reader.skip_ue(3);  // first_mb_in_slice, slice_type, pic_parameter_set_id
    return reader;
}

}  // namespace

bool SliceSyntax::read_sps(std::span<const uint8_t> unit) {
    h264::BitReader reader(unit);
    const h264::Sps sps = h264::read_sps_up_to_vui(reader);
    frame_num_bits_ = sps.frame_num_bits;
    return reader.good() && sps.pic_order_cnt_type == 2 && sps.max_num_ref_frames == 1;
}

// H.264 7.3.2.2.
bool SliceSyntax::read_pps(std::span<const uint8_t> unit) {
    h264::BitReader reader(unit);
    reader.take(8);
    // The ids are 0. There is no CABAC, field order, slice group, second reference or weighting.
    if (reader.take(10) != 0b11'00'111'000)
        return false;
    pic_init_qp_ = 26 + reader.se();
    reader.skip_ue(2);  // pic_init_qs_minus26, chroma_qp_index_offset
    // Slices control deblocking. There is no constrained intra prediction or redundant picture.
    return reader.take(3) == 0b100;
}

// H.264 7.3.3.
SliceSyntax::Header SliceSyntax::read_header(std::span<const uint8_t> unit, int macroblocks) const {
    h264::BitReader reader = reader_at_frame_num(unit);
    reader.take(frame_num_bits_);
    Header header;
    const bool idr = h264::type_of(unit) == h264::NalType::IdrSlice;
    if (idr)
        header.idr_pic_id = reader.ue();
    else
        reader.skip_ue(reader.flag() ? 1 : 0);  // the number of reference pictures
    reader.take(2);  // With one reference picture, there is nothing to reorder or mark.
    header.qp = pic_init_qp_ + reader.se();
    reader.skip_ue(reader.ue() != kNoDeblocking ? 2 : 0);
    header.all_skipped = !idr && reader.ue() == static_cast<uint32_t>(macroblocks);
    return header;
}

void SliceSyntax::set_frame_num(std::span<uint8_t> unit, uint32_t frame_num) const {
    size_t at = reader_at_frame_num(unit).bits_read();
    for (unsigned bit = frame_num_bits_; bit-- > 0; ++at) {
        const int mask = 0x80 >> at % 8;
        unit[at / 8] = (frame_num >> bit & 1) != 0 ? unit[at / 8] | mask : unit[at / 8] & ~mask;
    }
}

std::vector<uint8_t> SliceSyntax::skipped_slice(int first_mb, int macroblocks,
                                                uint32_t frame_num) const {
    constexpr uint32_t kReferenceSlice = 0x41;
    constexpr uint32_t kAllSlicesP = 5;
    h264::BitWriter bits;
    bits.put(kReferenceSlice, 8);
    bits.put_ue(first_mb);
    bits.put_ue(kAllSlicesP);
    bits.put_ue(0);  // pic_parameter_set_id
    bits.put(frame_num % (1U << frame_num_bits_), static_cast<int>(frame_num_bits_));
    bits.put(0, 3);  // the default number, order and marking of reference pictures
    bits.put_se(0);  // slice_qp_delta
    bits.put_ue(kNoDeblocking);
    bits.put_ue(macroblocks);  // mb_skip_run

    std::vector<uint8_t> stream{0, 0, 1};
    if (first_mb == 0)  // An access unit delimiter comes first.
        stream = {0, 0, 0, 1, 0x09, 0x30, 0, 0, 1};
    h264::escape(bits.finish(), stream);
    return stream;
}

}  // namespace castport::x264
