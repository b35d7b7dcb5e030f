// SPDX-License-Identifier: MIT
#include "userspace/driver/media/annex_b.h"

#include <cstring>

namespace castport::driver {
namespace {

constexpr size_t kStartCodeBytes = 3;

size_t find_start_code(std::span<const uint8_t> stream, size_t from) {
    const auto rest = stream.subspan(from);
    const void* found =
        rest.empty() ? nullptr : memmem(rest.data(), rest.size(), "\0\0\1", kStartCodeBytes);
    return found != nullptr ? static_cast<const uint8_t*>(found) - stream.data() : stream.size();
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
    constexpr int kSlice = 1;
    constexpr int kIdrSlice = 5;
    constexpr int kDelimiter = 9;
    PictureLayout layout;
    bool has_slice = false;
    for (const std::span<const uint8_t> unit : find_units(picture)) {
        const int type = unit[0] & 0x1f;
        layout.has_delimiter |= type == kDelimiter;
        if (type != kSlice && type != kIdrSlice)
            continue;
        layout.idr |= type == kIdrSlice;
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

}  // namespace castport::driver
