// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/annex_b.h"

#include <cstring>

namespace castport::h264 {
namespace {

constexpr size_t kStartCodeBytes = 3;

// Returns the byte after the first two zeros in a row, or `end`. Zeros are rare in coded data, so
// memchr() is much faster here than memmem().
const uint8_t* after_two_zeros(const uint8_t* at, const uint8_t* end) {
    while (end - at >= 2) {
        const auto* zero = static_cast<const uint8_t*>(std::memchr(at, 0, end - at - 1));
        if (zero == nullptr)
            break;
        at = zero + 2;
        if (zero[1] == 0)
            return at;
    }
    return end;
}

size_t find_start_code(std::span<const uint8_t> stream, size_t from) {
    const uint8_t* const end = stream.data() + stream.size();
    for (const uint8_t* at = stream.data() + from; (at = after_two_zeros(at, end)) != end; --at) {
        if (*at == 1)
            return at - 2 - stream.data();
    }
    return stream.size();
}

}  // namespace

std::vector<std::span<const uint8_t>> find_units(std::span<const uint8_t> stream) {
    std::vector<std::span<const uint8_t>> units;
    for (size_t code = find_start_code(stream, 0); code < stream.size();) {
        const size_t start = code + kStartCodeBytes;
        code = find_start_code(stream, start);
        size_t end = code;
        while (end > start && stream[end - 1] == 0)
            --end;
        if (end > start)
            units.push_back(stream.subspan(start, end - start));
    }
    return units;
}

PictureLayout find_slices(std::span<const uint8_t> picture) {
    PictureLayout layout;
    bool has_slice = false;
    for (const std::span<const uint8_t> unit : find_units(picture)) {
        const NalType type = type_of(unit);
        layout.has_delimiter |= type == NalType::Delimiter;
        if (!is_slice(type))
            continue;
        layout.idr |= type == NalType::IdrSlice;
        const size_t start = unit.data() - picture.data() - kStartCodeBytes;
        // A start code may have a fourth byte.
        if (has_slice)
            layout.slice_ends.push_back(picture[start - 1] == 0 ? start - 1 : start);
        has_slice = true;
    }
    if (has_slice)
        layout.slice_ends.push_back(picture.size());
    return layout;
}

StreamStart read_start(std::span<const uint8_t> stream) {
    StreamStart start;
    for (size_t at = 0; !start.slice;) {
        at = find_start_code(stream, at) + kStartCodeBytes;
        if (at >= stream.size())
            break;
        const NalType type = type_of(stream.subspan(at));
        start.has_sps |= type == NalType::Sps;
        start.starts_picture |= type >= NalType::Sei && type <= NalType::Delimiter;
        if (is_slice(type)) {
            start.slice = type;
            // first_mb_in_slice comes first, and 0 is coded as a single 1.
            start.starts_picture |= at + 1 < stream.size() && (stream[at + 1] & 0x80) != 0;
        }
    }
    return start;
}

std::vector<uint8_t> unescape(std::span<const uint8_t> unit) {
    std::vector<uint8_t> rbsp;
    int zeros = 0;
    for (const uint8_t byte : unit) {
        if (zeros < 2 || byte != 3)
            rbsp.push_back(byte);
        zeros = byte == 0 ? zeros + 1 : 0;
    }
    return rbsp;
}

void escape(std::span<const uint8_t> rbsp, std::vector<uint8_t>& stream) {
    const uint8_t* at = rbsp.data();
    const uint8_t* const end = at + rbsp.size();
    while (at != end) {
        const uint8_t* next = after_two_zeros(at, end);
        stream.insert(stream.end(), at, next);
        if (next != end && *next <= 3)
            stream.push_back(3);
        at = next;
    }
}

}  // namespace castport::h264
