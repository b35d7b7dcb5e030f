// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/slice_writer.h"

#include <algorithm>
#include <utility>

#include "gst-plugins/x264/bits.h"

namespace castport {
namespace {

using namespace castport::x264_bits;

// As much as we read of any unit.
Bits start_of(std::span<const uint8_t> rbsp) {
    Bits bits;
    for (const uint8_t byte : rbsp.first(std::min<size_t>(rbsp.size(), 12)))
        append(bits, byte, 8);
    return bits;
}

}  // namespace

bool SliceWriter::read_sps(std::span<const uint8_t> rbsp) {
    constexpr uint32_t kHighProfile = 100;
    constexpr uint32_t kOrderOfDecoding = 2;
    const Bits bits = start_of(rbsp);
    Reader sps(bits);
    const uint32_t profile = sps.take(8);
    sps.take(16);  // constraints, level
    sps.golomb();  // id
    if (profile == kHighProfile) {
        sps.skip_golombs(3);   // chroma format, bit depths
        if (sps.take(2) != 0)  // lossless, scaling lists
            return false;
    }
    number_bits_ = sps.golomb() + 4;
    return sps.golomb() == kOrderOfDecoding && sps.golomb() == 1;
}

bool SliceWriter::read_pps(std::span<const uint8_t> rbsp) {
    Bits bits = start_of(rbsp);
    while (!bits.empty() && !bits.back())
        bits.pop_back();
    Reader pps(bits);
    pps.skip_golombs(2);  // ids
    // CABAC, order of fields; slice groups; references; weights
    if (pps.take(2) != 0 || pps.golomb() != 0 || pps.golomb() != 0 || pps.golomb() != 0 ||
        pps.take(3) != 0)
        return false;
    const int qp_code = static_cast<int>(pps.golomb());
    usual_qp_ = 26 + (qp_code % 2 != 0 ? (qp_code + 1) / 2 : -qp_code / 2);
    pps.golomb();  // for switching pictures
    // Chroma's QP; deblocking can be turned off, intra is not constrained, no redundant pictures
    if (pps.golomb() != 0 || pps.take(3) != 0b100)
        return false;
    has_8x8_transform_ = pps.flag() && pps.good();  // or else that was the stop bit
    return true;
}

void SliceWriter::renumber(std::span<uint8_t> rbsp) const {
    const Bits bits = start_of(rbsp);
    Reader header(bits);
    header.skip_golombs(3);  // first macroblock, type, PPS
    size_t at = header.here() - bits.begin();
    for (unsigned bit = number_bits_; bit-- > 0; ++at) {
        const int mask = 0x80 >> at % 8;
        rbsp[at / 8] = (next_number_ >> bit & 1) != 0 ? rbsp[at / 8] | mask : rbsp[at / 8] & ~mask;
    }
}

// H.264 7.3.3.
BitWriter SliceWriter::begin(int first, int qp) const {
    constexpr uint32_t kReferenceSlice = 0x41;
    constexpr uint32_t kOnlyP = 5;
    BitWriter bits;
    bits.put(kReferenceSlice, 8);
    bits.put_golomb(first);
    bits.put_golomb(kOnlyP);
    bits.put_golomb(0);  // the PPS
    bits.put(next_number_ % (1U << number_bits_), number_bits_);
    bits.put(0, 3);  // the references are counted, ordered and marked as by default
    bits.put_signed_golomb(qp - usual_qp_);
    bits.put_golomb(1);  // no deblocking
    return bits;
}

std::vector<uint8_t> SliceWriter::finish(BitWriter bits, int first, int skipped) {
    if (skipped > 0)
        bits.put_golomb(skipped);
    std::vector<uint8_t> bytes{0, 0, 1};
    if (first == 0)
        bytes = {0, 0, 0, 1, 0x09, 0x30, 0, 0, 1};
    escape(bits.finish(), bytes);
    return bytes;
}

// H.264 7.3.4.
std::vector<uint8_t> SliceWriter::slice(int first, int end, std::span<const Patch> patches) const {
    constexpr uint32_t kUncompressed = 30;
    BitWriter bits = begin(first, usual_qp_);
    int next = first;
    for (const Patch& patch : patches) {
        if (patch.macroblock < first || patch.macroblock >= end)
            continue;
        bits.put_golomb(patch.macroblock - next);
        bits.put_golomb(kUncompressed);
        bits.put_bytes(patch.samples);
        next = patch.macroblock + 1;
    }
    return finish(std::move(bits), first, end - next);
}

}  // namespace castport
