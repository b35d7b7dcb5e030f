// SPDX-License-Identifier: MIT
#include "gst-plugins/x264/sweep.h"

#include <libyuv/compare.h>
#include <libyuv/convert_from.h>
#include <libyuv/planar_functions.h>

#include <algorithm>

namespace castport::x264 {
namespace {

// A mean squared error of 1 is a PSNR of 48 dB.
constexpr int kMaxLumaError = 16 * 16;
constexpr int kMaxChromaError = 2 * 8 * 8;

const uint8_t* at(const h264::InputPlane& plane, int x, int y) {
    return plane.data + y * plane.stride + x;
}

int stride_of(const h264::InputPlane& plane) {
    return static_cast<int>(plane.stride);
}

bool is_blurred(const Rect& area, const h264::InputPlanes& screen, const Nv12Planes& decoded) {
    const uint64_t luma_error = libyuv::ComputeSumSquareErrorPlane(
        at(screen[0], area.x1, area.y1), stride_of(screen[0]), at(decoded[0], area.x1, area.y1),
        stride_of(decoded[0]), area.x2 - area.x1, area.y2 - area.y1);
    int chroma_error = 0;
    for (int y = area.y1 / 2; y < area.y2 / 2; ++y) {
        const uint8_t* u = at(screen[1], 0, y);
        const uint8_t* v = at(screen[2], 0, y);
        const uint8_t* uv = at(decoded[1], area.x1, y);
        for (int x = area.x1 / 2; x < area.x2 / 2; ++x, uv += 2)
            chroma_error += (u[x] - uv[0]) * (u[x] - uv[0]) + (v[x] - uv[1]) * (v[x] - uv[1]);
    }
    return luma_error > kMaxLumaError || chroma_error > kMaxChromaError;
}

}  // namespace

// The sweep goes column by column, which spreads each picture's bits over the rows.
Sweep::Sweep(const h264::Format& format, const h264::InputPlanes& screen, const Nv12Planes& decoded)
    : format_(format) {
    for (int column = format.mb_width() - 1; column >= 0; --column) {
        for (int index = column; index < format.macroblocks(); index += format.mb_width()) {
            if (is_blurred(area_of(index), screen, decoded))
                blurred_.push_back(index);
        }
    }
}

Rect Sweep::area_of(int macroblock) const {
    const int x = macroblock % format_.mb_width() * 16;
    const int y = macroblock / format_.mb_width() * 16;
    return {x, y, std::min(x + 16, format_.width), std::min(y + 16, format_.height)};
}

Nv12Planes Sweep::next(size_t max_macroblocks, const h264::InputPlanes& screen,
                       const Nv12Planes& decoded, std::span<uint8_t> mb_info) {
    const int width = format_.width;
    const ptrdiff_t stride = width;
    picture_.resize(stride * format_.height * 3 / 2);
    uint8_t* luma = picture_.data();
    uint8_t* chroma = luma + stride * format_.height;
    libyuv::CopyPlane(decoded[0].data, stride_of(decoded[0]), luma, width, width, format_.height);
    libyuv::CopyPlane(decoded[1].data, stride_of(decoded[1]), chroma, width, width,
                      format_.height / 2);
    for (size_t count = 0; count < max_macroblocks && !done(); ++count) {
        const auto [x, y, right, bottom] = area_of(blurred_.back());
        libyuv::I420ToNV12(at(screen[0], x, y), stride_of(screen[0]), at(screen[1], x / 2, y / 2),
                           stride_of(screen[1]), at(screen[2], x / 2, y / 2), stride_of(screen[2]),
                           luma + y * stride + x, width, chroma + y / 2 * stride + x, width,
                           right - x, bottom - y);
        mb_info[blurred_.back()] = 0;
        blurred_.pop_back();
    }
    return {{{luma, stride}, {chroma, stride}}};
}

}  // namespace castport::x264
