// SPDX-License-Identifier: MIT
#include "userspace/driver/media/annex_b.h"

#include <cstring>

namespace castport::driver {

PictureLayout find_slices(std::span<const uint8_t> picture) {
    constexpr int kSlice = 1;
    constexpr int kIdrSlice = 5;
    PictureLayout layout;
    bool has_slice = false;
    for (size_t at = 0; at < picture.size();) {
        const void* found = memmem(&picture[at], picture.size() - at, "\0\0\1", 3);
        if (found == nullptr)
            break;
        const size_t start = static_cast<const uint8_t*>(found) - picture.data();
        at = start + 3;
        const int type = at < picture.size() ? picture[at] & 0x1f : 0;
        if (type != kSlice && type != kIdrSlice)
            continue;
        layout.idr |= type == kIdrSlice;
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
