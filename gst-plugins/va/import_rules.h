// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <string_view>

namespace castport {

// Whether vapostproc would read the right pixels from a dma-buf with this layout. `version` is the
// version of GStreamer's VA plugin, such as "1.24.2". The default layout is the one that caps
// imply, without padding.
inline bool imports_correctly(std::string_view version, bool has_default_layout, size_t offset) {
    // Intel's i965 driver accepts an offset and then ignores it.
    if (offset != 0)
        return false;
    // 1.24.0 to 1.24.5 take the stride from the caps, which shears a buffer with padded rows.
    constexpr std::string_view kSeries = "1.24.";
    if (has_default_layout || !version.starts_with(kSeries))
        return true;
    version.remove_prefix(kSeries.size());
    const std::string_view micro = version.substr(0, version.find('.'));
    return micro.size() > 1 || micro > "5";
}

}  // namespace castport
