// SPDX-License-Identifier: MIT
// The SPS is copied bit by bit around the new fields, so fields that we do not know are kept.
#include "userspace/lib/h264/colour.h"

#include <algorithm>
#include <array>
#include <optional>

#include "userspace/lib/h264/annex_b.h"
#include "userspace/lib/h264/bit_reader.h"
#include "userspace/lib/h264/bit_writer.h"

namespace castport::h264 {
namespace {

void skip_scaling_list(BitReader& reader, int size) {
    uint8_t scale = 8;
    for (int i = 0; i < size && scale != 0; ++i) {
        const uint32_t code = reader.ue();
        scale += code % 2 != 0 ? (code + 1) / 2 : -(code / 2);
    }
}

// H.264 7.3.2.1.1, from the NAL header to just before vui_parameters_present_flag.
void skip_to_vui(BitReader& reader) {
    constexpr auto kHighProfiles =
        std::to_array<uint32_t>({44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244});
    reader.take(8);
    const uint32_t profile = reader.take(8);
    reader.take(16);  // constraints, level
    reader.ue();      // id
    if (std::ranges::binary_search(kHighProfiles, profile)) {
        const bool full_chroma = reader.ue() == 3;
        reader.take(full_chroma ? 1 : 0);
        reader.skip_ue(2);  // bit depths
        reader.flag();
        const int lists = !reader.flag() ? 0 : full_chroma ? 12 : 8;
        for (int list = 0; list < lists; ++list)
            skip_scaling_list(reader, !reader.flag() ? 0 : list < 6 ? 16 : 64);
    }
    reader.ue();  // log2_max_frame_num_minus4
    if (const uint32_t order_type = reader.ue(); order_type == 0) {
        reader.ue();
    } else if (order_type == 1) {
        reader.flag();
        reader.skip_ue(2);
        reader.skip_ue(reader.ue());
    }
    reader.ue();  // max_num_ref_frames
    reader.flag();
    reader.skip_ue(2);                      // size
    reader.take(reader.flag() ? 1 : 2);     // frames or fields, direct_8x8_inference_flag
    reader.skip_ue(reader.flag() ? 4 : 0);  // cropping
}

// H.264 E.1.1.
std::optional<std::vector<uint8_t>> with_bt709(std::span<const uint8_t> sps) {
    constexpr uint32_t kExtendedAspect = 255;
    constexpr uint32_t kUnspecified = 2;
    BitReader reader(sps);
    skip_to_vui(reader);
    size_t bits_to_keep = reader.bits_read();
    const bool has_vui = reader.flag();
    if (has_vui) {
        if (reader.flag() && reader.take(8) == kExtendedAspect)
            reader.take(32);
        reader.take(reader.flag() ? 1 : 0);  // overscan
        bits_to_keep = reader.bits_read();
        if (reader.flag()) {
            reader.take(4);  // format, range
            if (reader.flag() && (reader.take(24) & 0xff) != kUnspecified)
                return std::nullopt;
        }
    }
    if (!reader.good())
        return std::nullopt;

    BitWriter writer;
    for (BitReader head(sps); head.bits_read() < bits_to_keep;)
        writer.put_flag(head.flag());
    if (!has_vui)
        writer.put(0b100, 3);    // a VUI, with neither aspect ratio nor overscan
    writer.put(0b1'101'0'1, 6);  // a signal type: any format, limited range, with colours
    writer.put(0x01'01'01, 24);  // primaries, transfer, matrix
    if (!has_vui)
        writer.put(0, 6);  // nothing else in the VUI
    while (!reader.at_end())
        writer.put_flag(reader.flag());
    const std::span<const uint8_t> result = writer.finish();
    return std::vector(result.begin(), result.end());
}

}  // namespace

std::vector<uint8_t> signal_bt709(std::span<const uint8_t> stream) {
    std::vector<uint8_t> result;
    const uint8_t* copied = stream.data();
    for (const std::span<const uint8_t> unit : find_units(stream)) {
        const auto sps = type_of(unit) == NalType::Sps ? with_bt709(unescape(unit)) : std::nullopt;
        if (!sps)
            continue;
        result.insert(result.end(), copied, unit.data());
        escape(*sps, result);
        copied = unit.data() + unit.size();
    }
    result.insert(result.end(), copied, stream.data() + stream.size());
    return result;
}

}  // namespace castport::h264
