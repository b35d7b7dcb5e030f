// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport {

// A pointer's shape. As in PNG, the colours are not multiplied by alpha.
struct CursorImage {
    struct Pixel {
        uint8_t red = 0, green = 0, blue = 0, alpha = 0;
        bool operator==(const Pixel&) const = default;
    };

    // Fails before it allocates the pixels if the image is larger than the limits.
    static Result<CursorImage> from_png(std::span<const uint8_t> png, int max_width,
                                        int max_height);
    // Always writes 32 bits for each pixel.
    Result<std::vector<uint8_t>> to_png() const;

    bool empty() const { return pixels.empty(); }
    bool operator==(const CursorImage&) const = default;

    int width = 0;
    int height = 0;
    std::vector<Pixel> pixels;  // row after row
};

}  // namespace castport
