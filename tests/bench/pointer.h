// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <vector>

namespace castport::bench {

// Compositors use the largest cursor buffer, however small the pointer is.
constexpr int kCursorSide = 256;

// An antialiased arrow with an outline, in the corner of a premultiplied ARGB8888 cursor buffer.
std::vector<uint32_t> draw_pointer(int height, bool is_dark);

}  // namespace castport::bench
