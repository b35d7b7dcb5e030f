// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/stand_in.h"

#include <libyuv/convert.h>

#include <algorithm>

namespace castport {

std::vector<uint8_t> make_stand_in(int width, int height, std::span<const uint8_t> constant_flags,
                                   const std::array<Plane, 3>& screen,
                                   const std::array<Plane, 2>& decoded) {
    const size_t pixels = static_cast<size_t>(width) * height;
    std::vector<uint8_t> picture(pixels * 3 / 2);
    const auto* flag = constant_flags.data();
    for (int y = 0; y < height; y += 16) {
        // A run of macroblocks of one kind at a time.
        for (int x = 0, end = 0; x < width; x = end) {
            const uint8_t constant = *flag;
            for (; end < width && *flag == constant; end += 16)
                ++flag;
            const int columns = std::min(end, width) - x;
            const int rows = std::min(16, height - y);
            uint8_t* luma = &picture[static_cast<size_t>(y) * width + x];
            uint8_t* u = &picture[pixels + static_cast<size_t>(y) * width / 4 + x / 2];
            if (constant != 0)
                libyuv::NV12ToI420(decoded[0].at(x, y), decoded[0].stride, decoded[1].at(x, y / 2),
                                   decoded[1].stride, luma, width, u, width / 2, u + pixels / 4,
                                   width / 2, columns, rows);
            else
                libyuv::I420Copy(screen[0].at(x, y), screen[0].stride, screen[1].at(x / 2, y / 2),
                                 screen[1].stride, screen[2].at(x / 2, y / 2), screen[2].stride,
                                 luma, width, u, width / 2, u + pixels / 4, width / 2, columns,
                                 rows);
        }
    }
    return picture;
}

}  // namespace castport
