// SPDX-License-Identifier: MIT
// Splicing bits keeps every field that we do not know.
#include "userspace/driver/media/colour.h"

#include <algorithm>
#include <array>
#include <optional>

#include "userspace/driver/media/annex_b.h"
#include "userspace/lib/h264/bits.h"

namespace castport::driver {
namespace {

using namespace castport::h264;

void skip_scaling_list(Reader& reader, int size) {
    uint8_t scale = 8;
    for (int i = 0; i < size && scale != 0; ++i) {
        const uint32_t code = reader.golomb();
        scale += code % 2 != 0 ? (code + 1) / 2 : -(code / 2);
    }
}

// H.264 7.3.2.1.1, from the NAL header to just before vui_parameters_present_flag.
void skip_to_vui(Reader& reader) {
    constexpr auto kHighProfiles =
        std::to_array<uint32_t>({44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244});
    reader.take(8);
    const uint32_t profile = reader.take(8);
    reader.take(16);  // constraints, level
    reader.golomb();  // id
    if (std::ranges::binary_search(kHighProfiles, profile)) {
        const bool full_chroma = reader.golomb() == 3;
        reader.take(full_chroma ? 1 : 0);
        reader.skip_golombs(2);  // bit depths
        reader.flag();
        const int lists = !reader.flag() ? 0 : full_chroma ? 12 : 8;
        for (int list = 0; list < lists; ++list)
            skip_scaling_list(reader, !reader.flag() ? 0 : list < 6 ? 16 : 64);
    }
    reader.golomb();  // log2_max_frame_num_minus4
    if (const uint32_t order_type = reader.golomb(); order_type == 0) {
        reader.golomb();
    } else if (order_type == 1) {
        reader.flag();
        reader.skip_golombs(2);
        reader.skip_golombs(reader.golomb());
    }
    reader.golomb();  // max_num_ref_frames
    reader.flag();
    reader.skip_golombs(2);                      // size
    reader.take(reader.flag() ? 1 : 2);          // frames or fields, direct_8x8_inference_flag
    reader.skip_golombs(reader.flag() ? 4 : 0);  // cropping
}

// H.264 E.1.1.
std::optional<Bits> with_bt709(const Bits& sps) {
    constexpr uint32_t kExtendedAspect = 255;
    constexpr uint32_t kUnspecified = 2;
    Reader reader(sps);
    skip_to_vui(reader);
    Bits result(sps.begin(), reader.here());
    const bool has_vui = reader.flag();
    if (has_vui) {
        if (reader.flag() && reader.take(8) == kExtendedAspect)
            reader.take(32);
        reader.take(reader.flag() ? 1 : 0);  // overscan
        result.assign(sps.begin(), reader.here());
        if (reader.flag()) {
            reader.take(4);  // format, range
            if (reader.flag() && (reader.take(24) & 0xff) != kUnspecified)
                return std::nullopt;
        }
    } else {
        append(result, 0b100, 3);  // a VUI, with neither aspect ratio nor overscan
    }
    if (!reader.good())
        return std::nullopt;
    append(result, 0b1'101'0'1, 6);  // a signal type: any format, limited range, with colours
    append(result, 0x01'01'01, 24);  // primaries, transfer, matrix
    append(result, 0, has_vui ? 0 : 6);
    result.insert(result.end(), reader.here(), sps.end());
    return result;
}

}  // namespace

std::vector<uint8_t> signal_bt709(std::span<const uint8_t> stream) {
    constexpr int kSps = 7;
    std::vector<uint8_t> result;
    const uint8_t* copied = stream.data();
    for (const std::span<const uint8_t> unit : find_units(stream)) {
        const auto sps = (unit[0] & 0x1f) == kSps ? with_bt709(unescape(unit)) : std::nullopt;
        if (!sps)
            continue;
        result.insert(result.end(), copied, unit.data());
        std::vector<uint8_t> bytes;
        pack(*sps, bytes);
        escape(bytes, result);
        copied = unit.data() + unit.size();
    }
    result.insert(result.end(), copied, stream.data() + stream.size());
    return result;
}

}  // namespace castport::driver
