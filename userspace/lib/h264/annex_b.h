// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

// H.264's byte stream: NAL units, each after a start code.
namespace castport::h264 {

enum class NalType : uint8_t { Slice = 1, IdrSlice = 5, Sei = 6, Sps = 7, Pps = 8, Delimiter = 9 };

// `unit` begins with the NAL header.
inline NalType type_of(std::span<const uint8_t> unit) {
    return static_cast<NalType>(unit[0] & 0x1f);
}

inline bool is_slice(NalType type) {
    return type == NalType::Slice || type == NalType::IdrSlice;
}

// The NAL units of a byte stream, without their start codes. None is empty.
std::vector<std::span<const uint8_t>> find_units(std::span<const uint8_t> stream);

// What a byte stream holds up to its first slice. The slice's data is not scanned.
struct StreamStart {
    bool has_sps = false;
    // There is an SEI, a parameter set or a delimiter, or the slice begins at macroblock 0.
    bool starts_picture = false;
    std::optional<NalType> slice;
};
StreamStart read_start(std::span<const uint8_t> stream);

struct PictureLayout {
    // Where each slice ends. The first slice includes the headers before it, and the last slice
    // includes everything after it.
    std::vector<size_t> slice_ends;
    bool idr = false;
    bool has_delimiter = false;
};

// Finds the slices of one access unit.
PictureLayout find_slices(std::span<const uint8_t> picture);

// Removes the emulation prevention bytes from a NAL unit.
std::vector<uint8_t> unescape(std::span<const uint8_t> unit);
// Appends the bytes to `stream`, with emulation prevention bytes where they are needed.
void escape(std::span<const uint8_t> rbsp, std::vector<uint8_t>& stream);

}  // namespace castport::h264
