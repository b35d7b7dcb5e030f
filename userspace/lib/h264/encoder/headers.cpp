// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/headers.h"

#include "userspace/lib/h264/annex_b.h"

namespace castport::h264 {
namespace {

constexpr int kFrameNumBits = 8;
constexpr int kPicInitQp = 26;

void put_nal_header(BitWriter& bits, int nal_ref_idc, NalType type) {
    bits.put(nal_ref_idc << 5 | static_cast<int>(type), 8);
}

// H.264 E.1.1.
void put_vui(const Format& format, BitWriter& bits) {
    bits.put_flag(true);   // aspect_ratio_info_present_flag
    bits.put(1, 8);        // square pixels
    bits.put_flag(false);  // overscan_info_present_flag
    bits.put_flag(true);   // video_signal_type_present_flag
    bits.put(5, 3);        // video_format: unspecified
    bits.put_flag(format.full_range);
    bits.put_flag(true);  // colour_description_present_flag
    bits.put(format.primaries & 0xff, 8);
    bits.put(format.transfer & 0xff, 8);
    bits.put(format.matrix & 0xff, 8);
    bits.put_flag(false);  // chroma_loc_info_present_flag
    bits.put_flag(true);   // timing_info_present_flag
    bits.put(format.fps_denominator, 32);
    bits.put(2U * format.fps_numerator, 32);
    bits.put(0, 4);  // no fixed frame rate, HRD parameters or pic_struct

    // Without these restrictions a decoder holds pictures back, in case they are reordered.
    bits.put_flag(true);  // bitstream_restriction_flag
    bits.put_flag(true);  // motion_vectors_over_pic_boundaries_flag
    bits.put_ue(0);       // max_bytes_per_pic_denom
    bits.put_ue(0);       // max_bits_per_mb_denom
    bits.put_ue(13);      // log2_max_mv_length_horizontal
    bits.put_ue(11);      // log2_max_mv_length_vertical
    bits.put_ue(0);       // max_num_reorder_frames
    bits.put_ue(1);       // max_dec_frame_buffering
}

// H.264 7.3.2.1.1.
void put_sps(const Format& format, BitWriter& bits) {
    put_nal_header(bits, 3, NalType::Sps);
    bits.put(66, 8);    // Baseline
    bits.put(0xc0, 8);  // constraint_set0_flag and constraint_set1_flag make it Constrained
    bits.put(format.level_idc, 8);
    bits.put_ue(0);  // seq_parameter_set_id
    bits.put_ue(kFrameNumBits - 4);
    bits.put_ue(2);        // pic_order_cnt_type: pictures are shown in decoding order
    bits.put_ue(1);        // max_num_ref_frames
    bits.put_flag(false);  // gaps_in_frame_num_value_allowed_flag
    bits.put_ue(format.mb_width() - 1);
    bits.put_ue(format.mb_height() - 1);
    bits.put_flag(true);  // frame_mbs_only_flag
    bits.put_flag(true);  // direct_8x8_inference_flag
    const int crop_right = (16 * format.mb_width() - format.width) / 2;
    const int crop_bottom = (16 * format.mb_height() - format.height) / 2;
    const bool cropped = crop_right != 0 || crop_bottom != 0;
    bits.put_flag(cropped);
    if (cropped) {
        for (const int crop : {0, crop_right, 0, crop_bottom})
            bits.put_ue(crop);
    }
    bits.put_flag(true);  // vui_parameters_present_flag
    put_vui(format, bits);
}

// H.264 7.3.2.2.
void put_pps(BitWriter& bits) {
    put_nal_header(bits, 3, NalType::Pps);
    bits.put_ue(0);  // pic_parameter_set_id
    bits.put_ue(0);  // seq_parameter_set_id
    bits.put(0, 2);  // CAVLC, and no fields
    bits.put_ue(0);  // num_slice_groups_minus1
    bits.put_ue(0);  // num_ref_idx_l0_default_active_minus1
    bits.put_ue(0);  // num_ref_idx_l1_default_active_minus1
    bits.put(0, 3);  // no weighted prediction
    bits.put_se(kPicInitQp - 26);
    bits.put_se(0);        // pic_init_qs_minus26
    bits.put_se(0);        // chroma_qp_index_offset
    bits.put_flag(true);   // deblocking_filter_control_present_flag
    bits.put_flag(false);  // constrained_intra_pred_flag
    bits.put_flag(false);  // redundant_pic_cnt_present_flag
}

// Delimiters and parameter sets need a start code of four bytes.
void append_header_unit(BitWriter& bits, std::vector<uint8_t>& stream) {
    stream.push_back(0);
    append_unit(bits, stream);
}

}  // namespace

void start_access_unit(const Format& format, bool idr, std::vector<uint8_t>& stream) {
    BitWriter bits;
    put_nal_header(bits, 0, NalType::Delimiter);
    bits.put(idr ? 0 : 1, 3);  // primary_pic_type
    append_header_unit(bits, stream);
    if (!idr)
        return;
    put_sps(format, bits);
    append_header_unit(bits, stream);
    put_pps(bits);
    append_header_unit(bits, stream);
}

// H.264 7.3.3.
void put_slice_header(const SliceHeader& header, BitWriter& bits) {
    constexpr uint32_t kAllSlicesP = 5;
    constexpr uint32_t kAllSlicesI = 7;
    put_nal_header(bits, header.idr ? 3 : 2, header.idr ? NalType::IdrSlice : NalType::Slice);
    bits.put_ue(header.first_mb);
    bits.put_ue(header.idr ? kAllSlicesI : kAllSlicesP);
    bits.put_ue(0);  // pic_parameter_set_id
    bits.put(header.frame_num % (1U << kFrameNumBits), kFrameNumBits);
    if (header.idr) {
        bits.put_ue(header.idr_pic_id % 256);
        bits.put(0, 2);  // no_output_of_prior_pics_flag, long_term_reference_flag
    } else {
        bits.put(0, 3);  // the default number, order and marking of reference pictures
    }
    bits.put_se(header.qp - kPicInitQp);
    // disable_deblocking_filter_idc. With 2, slices do not depend on each other.
    bits.put_ue(header.deblock ? 2 : 1);
    if (header.deblock) {
        bits.put_se(0);  // slice_alpha_c0_offset_div2
        bits.put_se(0);  // slice_beta_offset_div2
    }
}

void append_unit(BitWriter& bits, std::vector<uint8_t>& stream) {
    for (const uint8_t byte : {0, 0, 1})
        stream.push_back(byte);
    escape(bits.finish(), stream);
    bits.clear();
}

}  // namespace castport::h264
