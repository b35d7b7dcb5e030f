// SPDX-License-Identifier: MIT
// The SPS is copied bit by bit around the new fields, so fields that we do not know are kept.
#include "userspace/lib/h264/colour.h"

#include <optional>

#include "userspace/lib/h264/annex_b.h"
#include "userspace/lib/h264/bit_reader.h"
#include "userspace/lib/h264/bit_writer.h"
#include "userspace/lib/h264/sps.h"

namespace castport::h264 {
namespace {

// H.264 E.1.1.
std::optional<std::vector<uint8_t>> with_bt709(std::span<const uint8_t> sps) {
    constexpr uint32_t kExtendedAspect = 255;
    constexpr uint32_t kUnspecified = 2;
    BitReader reader(sps);
    read_sps_up_to_vui(reader);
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
