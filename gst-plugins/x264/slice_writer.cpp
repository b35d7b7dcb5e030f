// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/slice_writer.h"

#include <algorithm>
#include <utility>

#include "wfd/h264_bits.h"

namespace castport {
namespace {

using namespace wfd::h264;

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

// H.264 7.3.3 and 7.3.4.
std::vector<uint8_t> SliceWriter::slice(int first, int end, std::span<const Patch> patches) const {
    constexpr uint32_t kUncompressed = 30;
    constexpr uint32_t kReferenceSlice = 0x41;
    constexpr uint32_t kOnlyP = 5;
    Bits bits;
    append(bits, kReferenceSlice, 8);
    append_golomb(bits, first);
    append_golomb(bits, kOnlyP);
    append_golomb(bits, 0);  // the PPS
    append(bits, next_number_, number_bits_);
    append(bits, 0, 3);      // the references are counted, ordered and marked as by default
    append_golomb(bits, 0);  // so is the QP
    append_golomb(bits, 1);  // no deblocking

    std::vector<uint8_t> unit;
    int next = first;
    for (const Patch& patch : patches) {
        if (patch.macroblock < first || patch.macroblock >= end)
            continue;
        append_golomb(bits, patch.macroblock - next);
        append_golomb(bits, kUncompressed);
        pack(std::exchange(bits, {}), unit);
        unit.insert(unit.end(), patch.samples.begin(), patch.samples.end());
        next = patch.macroblock + 1;
    }
    if (next < end)
        append_golomb(bits, end - next);
    append(bits, 1, 1);
    pack(bits, unit);

    std::vector<uint8_t> bytes{0, 0, 1};
    if (first == 0)
        bytes = {0, 0, 0, 1, 0x09, 0x30, 0, 0, 1};
    escape(unit, bytes);
    return bytes;
}

}  // namespace castport
