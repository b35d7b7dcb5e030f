// SPDX-License-Identifier: MIT
#include "tests/va/driver/h264.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace softva {
namespace {

using Sequence = VAEncSequenceParameterBufferH264;
using Picture = VAEncPictureParameterBufferH264;
using Slice = VAEncSliceParameterBufferH264;
using Samples = std::array<uint8_t, 384>;

bool is_intra(const Slice& slice) {
    return slice.slice_type % 5 == 2;
}

// This does not use lib/h264, because Castport rewrites this stream with that library, and a bug
// shared by both sides could cancel out.
class Bits {
public:
    void put(uint32_t value, unsigned count) {
        while (count-- > 0) {
            if (free_ == 0) {
                bytes.push_back(0);
                free_ = 8;
            }
            bytes.back() |= (value >> count & 1) << --free_;
        }
    }
    void ue(uint32_t value) {
        const unsigned width = std::bit_width(value + 1);
        put(0, width - 1);
        put(value + 1, width);
    }
    void se(int value) { ue(value > 0 ? 2 * value - 1 : -2 * value); }
    void put_aligned(std::span<const uint8_t> samples) {
        free_ = 0;
        bytes.insert(bytes.end(), samples.begin(), samples.end());
    }

    std::vector<uint8_t> bytes;

private:
    unsigned free_ = 0;
};

void append_unit(std::vector<uint8_t>& stream, std::span<const uint8_t> unit) {
    stream.insert(stream.end(), {0, 0, 0, 1});
    int zeros = 0;
    for (const uint8_t byte : unit) {
        if (zeros == 2 && byte <= 3) {
            stream.push_back(3);
            zeros = 0;
        }
        stream.push_back(byte);
        zeros = byte == 0 ? zeros + 1 : 0;
    }
}

Samples samples_of(Surface& surface, uint32_t address) {
    const Layout& layout = surface.layout();
    const size_t pitch = layout.pitches[0];
    const size_t x = address % macroblocks(layout.width) * size_t{kMacroblock};
    const size_t y = address / macroblocks(layout.width) * size_t{kMacroblock};
    const uint8_t* luma = surface.pixels() + y * pitch + x;
    const uint8_t* pairs = surface.pixels() + layout.offsets[1] + y / 2 * pitch + x;
    Samples samples;
    for (size_t row = 0; row < 16; ++row)
        std::memcpy(&samples[16 * row], luma + row * pitch, 16);
    for (size_t i = 0; i < 64; ++i) {
        samples[256 + i] = pairs[i / 8 * pitch + i % 8 * 2];
        samples[320 + i] = pairs[i / 8 * pitch + i % 8 * 2 + 1];
    }
    return samples;
}

// H.264 7.3.3.
void write_header(Bits& bits, const Sequence& sequence, const Picture& picture,
                  const Slice& slice) {
    const auto& fields = sequence.seq_fields.bits;
    const bool idr = picture.pic_fields.bits.idr_pic_flag != 0;
    bits.put(idr ? 0x65 : 0x41, 8);
    bits.ue(slice.macroblock_address);
    bits.ue(slice.slice_type);
    bits.ue(slice.pic_parameter_set_id);
    bits.put(picture.frame_num, fields.log2_max_frame_num_minus4 + 4);
    if (idr)
        bits.ue(slice.idr_pic_id);
    if (fields.pic_order_cnt_type == 0)
        bits.put(slice.pic_order_cnt_lsb, fields.log2_max_pic_order_cnt_lsb_minus4 + 4);
    if (!is_intra(slice)) {
        bits.put(1, 1);  // num_ref_idx_active_override_flag
        bits.ue(0);
        bits.put(0, 1);  // ref_pic_list_modification_flag_l0
    }
    bits.put(0, idr ? 2 : 1);  // dec_ref_pic_marking
    bits.se(slice.slice_qp_delta);
    // Deblocking would make the decoder's reference picture differ from ours.
    if (picture.pic_fields.bits.deblocking_filter_control_present_flag != 0)
        bits.ue(1);
}

// H.264 7.3.4. An intra slice has no reference.
void write_macroblocks(Bits& bits, const Slice& slice, Surface& input, Surface* reference) {
    constexpr uint32_t kPcmInI = 25;
    constexpr uint32_t kPcmInP = 30;
    uint32_t skipped = 0;
    for (uint32_t i = 0; i < slice.num_macroblocks; ++i) {
        const Samples samples = samples_of(input, slice.macroblock_address + i);
        if (reference != nullptr) {
            if (samples == samples_of(*reference, slice.macroblock_address + i)) {
                ++skipped;
                continue;
            }
            bits.ue(std::exchange(skipped, 0));
        }
        bits.ue(reference != nullptr ? kPcmInP : kPcmInI);
        bits.put_aligned(samples);
    }
    if (skipped != 0)
        bits.ue(skipped);
    bits.put(1, 1);  // rbsp_stop_one_bit
}

}  // namespace

void H264Encoder::take(const Buffer& buffer) {
    switch (buffer.type) {
    case VAEncSequenceParameterBufferType:
        sequence_ = buffer.as<Sequence>();
        job_.has_sequence = true;
        break;
    case VAEncPictureParameterBufferType:
        job_.picture = buffer.as<Picture>();
        break;
    case VAEncSliceParameterBufferType:
        job_.slices.push_back(buffer.as<Slice>());
        break;
    case VAEncMiscParameterBufferType:
        if (buffer.as<VAEncMiscParameterType>() == VAEncMiscParameterTypeRateControl)
            bit_rate_ = buffer.as<VAEncMiscParameterRateControl>(sizeof(VAEncMiscParameterType))
                            .bits_per_second;
        if (buffer.as<VAEncMiscParameterType>() == VAEncMiscParameterTypeQualityLevel)
            quality_ =
                buffer.as<VAEncMiscParameterBufferQualityLevel>(sizeof(VAEncMiscParameterType))
                    .quality_level;
        break;
    case VAEncPackedHeaderParameterBufferType:
        job_.announced = buffer.as<VAEncPackedHeaderParameterBuffer>();
        break;
    case VAEncPackedHeaderDataBufferType:
        take_header(buffer);
        break;
    default:
        require(false, "an encoder takes no such buffer", VA_STATUS_ERROR_UNSUPPORTED_BUFFERTYPE);
    }
}

void H264Encoder::take_header(const Buffer& buffer) {
    require(job_.announced.has_value(), "a packed header needs its parameters first");
    const auto header = *std::exchange(job_.announced, std::nullopt);
    require(header.type != VAEncPackedHeaderSlice, "packed slice headers are not offered");
    require(header.bit_length % 8 == 0 && header.bit_length / 8 <= buffer.data.size(),
            "a packed header's length is wrong");
    const auto bytes = std::span(buffer.data).first(header.bit_length / 8);
    const auto one = std::ranges::find_if(bytes, [](uint8_t byte) { return byte != 0; });
    require(one != bytes.end() && *one == 1 && one - bytes.begin() >= 2,
            "a packed header begins with a start code");
    if (header.has_emulation_bytes != 0)
        job_.headers.insert(job_.headers.end(), bytes.begin(), bytes.end());
    else
        append_unit(job_.headers, {one + 1, bytes.end()});
}

VABufferID H264Encoder::coded_buffer() const {
    require(job_.picture && !job_.slices.empty(), "a picture needs its parameters and a slice");
    return job_.picture->coded_buf;
}

void H264Encoder::check_picture() const {
    const auto& sequence = sequence_.seq_fields.bits;
    const auto& picture = job_.picture->pic_fields.bits;
    require(sequence_.picture_width_in_mbs == macroblocks(limits_.width) &&
                sequence_.picture_height_in_mbs == macroblocks(limits_.height),
            "the sequence's size is not the context's");
    require(sequence.chroma_format_idc == 1 && sequence.frame_mbs_only_flag == 1 &&
                sequence.pic_order_cnt_type != 1,
            "only progressive 4:2:0 with a picture order of type 0 or 2 is offered");
    require(picture.entropy_coding_mode_flag == 0, "CABAC is not offered");
    require(picture.reference_pic_flag != 0, "every picture is a reference");
    require(!limits_.needs_bit_rate || bit_rate_ != 0, "rate control needs a bit rate");
    if (picture.idr_pic_flag == 0) {
        require(reference_ != VA_INVALID_SURFACE, "the first picture is an IDR");
        require(job_.picture->frame_num == next_frame_num_, "frame_num has a gap");
        return;
    }
    require(job_.has_sequence && !job_.headers.empty(), "an IDR needs its parameter sets");
    require(job_.picture->frame_num == 0, "an IDR's frame_num is 0");
    require(idr_just_before_ != job_.slices[0].idr_pic_id, "two IDRs in a row share an idr_pic_id");
}

void H264Encoder::check_slices() const {
    const uint32_t columns = sequence_.picture_width_in_mbs;
    require(job_.slices.size() <= limits_.slices, "there are more slices than were offered");
    uint32_t next = 0;
    for (const Slice& slice : job_.slices) {
        require(slice.macroblock_address == next && slice.num_macroblocks != 0,
                "slices overlap or leave a gap");
        require(!limits_.whole_rows || next % columns == 0, "a slice begins inside a row");
        next += slice.num_macroblocks;
        if (is_intra(slice))
            continue;
        require(slice.slice_type % 5 == 0 && job_.picture->pic_fields.bits.idr_pic_flag == 0,
                "a slice is I, or P outside an IDR");
        require(slice.RefPicList0[0].picture_id == reference_ &&
                    reference_ != job_.picture->CurrPic.picture_id,
                "a P slice refers to the picture before it");
    }
    require(next == columns * sequence_.picture_height_in_mbs, "slices do not fill the picture");
}

std::vector<uint8_t> H264Encoder::encode(Surface& input, const FindSurface& find) {
    check_picture();
    check_slices();
    const Picture& picture = *job_.picture;
    const Layout expected(VA_FOURCC_NV12, limits_.width, limits_.height);
    require(input.layout().fourcc == expected.fourcc &&
                input.layout().pitches == expected.pitches && input.layout().size == expected.size,
            "the input is not NV12 of the context's size");
    Surface& reconstructed = find(picture.CurrPic.picture_id);
    copy_pixels(input.layout(), input.pixels(), reconstructed.layout(), reconstructed.pixels());

    std::vector<uint8_t> stream = std::move(job_.headers);
    for (const Slice& slice : job_.slices) {
        Bits bits;
        write_header(bits, sequence_, picture, slice);
        write_macroblocks(bits, slice, input, is_intra(slice) ? nullptr : &find(reference_));
        append_unit(stream, bits.bytes);
    }

    reference_ = picture.CurrPic.picture_id;
    next_frame_num_ =
        (picture.frame_num + 1) % (16U << sequence_.seq_fields.bits.log2_max_frame_num_minus4);
    idr_just_before_.reset();
    if (picture.pic_fields.bits.idr_pic_flag != 0) {
        idr_just_before_ = job_.slices[0].idr_pic_id;
        log_line("IDR at " + std::to_string((bit_rate_ + 500) / 1000) + " kbit/s, quality level " +
                 std::to_string(quality_));
    }
    return stream;
}

}  // namespace softva
