// SPDX-License-Identifier: MIT
#include "userspace/driver/cursor/plane_reader.h"

#include <drm_fourcc.h>
#include <linux/dma-buf.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "userspace/lib/pixels/layout.h"
#include "userspace/lib/pixels/read_pixels.h"

namespace castport::driver {
namespace {

using CursorPixel = CursorImage::Pixel;

// This fails, harmlessly, for the in-process port's shared memory.
void sync_for_reading(const Fd& buffer, uint64_t start_or_end) {
    dma_buf_sync sync{start_or_end | DMA_BUF_SYNC_READ};
    TEMP_FAILURE_RETRY(ioctl(buffer.get(), DMA_BUF_IOCTL_SYNC, &sync));
}

double from_sign_magnitude(uint64_t value) {
    const double magnitude = std::ldexp(static_cast<double>(value & INT64_MAX), -32);
    return value >> 63 != 0 ? -magnitude : magnitude;
}

// On the screen these steps follow the blending. Doing them first gives the same result wherever
// the pointer is opaque, and a close one at its edges.
std::array<uint8_t, 3> apply_color_steps(std::array<uint8_t, 3> rgb, const castport_color& color) {
    if ((color.flags & CASTPORT_COLOR_CTM) != 0) {
        const auto before = rgb;
        for (size_t row = 0; row < 3; ++row) {
            double sum = 0;
            for (size_t column = 0; column < 3; ++column)
                sum += from_sign_magnitude(color.ctm[3 * row + column]) * before[column];
            rgb[row] = static_cast<uint8_t>(std::lround(std::clamp(sum, 0.0, 255.0)));
        }
    }
    if ((color.flags & CASTPORT_COLOR_GAMMA) != 0) {
        for (size_t channel = 0; channel < 3; ++channel)
            rgb[channel] = (color.gamma[rgb[channel]][channel] + 128) / 257;
    }
    return rgb;
}

CursorPixel as_on_screen(CursorPixel stored, const castport_plane& plane,
                         const castport_color& color) {
    const uint32_t alpha = plane.blend == CASTPORT_BLEND_NONE ? 255 : stored.alpha;
    if (alpha == 0)
        return {};
    // ARGB8888 has blue in its first byte.
    std::array rgb{stored.blue, stored.green, stored.red};
    if (plane.blend == CASTPORT_BLEND_PREMULTIPLIED) {
        for (uint8_t& value : rgb)
            value = std::min((value * 255U + alpha / 2) / alpha, 255U);
    }
    rgb = apply_color_steps(rgb, color);
    return {rgb[0], rgb[1], rgb[2],
            static_cast<uint8_t>((alpha * plane.alpha + CASTPORT_ALPHA_OPAQUE / 2) /
                                 CASTPORT_ALPHA_OPAQUE)};
}

Rect visible_part(std::span<const CursorPixel> pixels, Size size) {
    Rect box{size.width, size.height, 0, 0};
    for (int y = 0; y < size.height; ++y) {
        const auto row = pixels.subspan(static_cast<size_t>(y) * size.width, size.width);
        for (int x = 0; x < size.width; ++x) {
            if (row[x].alpha != 0)
                box = bounding_box(box, {x, y, x + 1, y + 1});
        }
    }
    return is_empty(box) ? Rect{} : box;
}

Size source_size(const castport_plane& plane) {
    return {plane.src.x2 - plane.src.x1, plane.src.y2 - plane.src.y1};
}

}  // namespace

Result<> CursorPlaneReader::copy_pixels(const AcquiredPlane& cursor) {
    const castport_plane& plane = cursor.plane;
    const castport_component& memory = plane.components[0];
    if (memory.buffer_id != mapped_id_) {
        auto mapping =
            Mapping::map(cursor.buffers[0].get(), memory.buffer_size, Mapping::Access::Read);
        if (!mapping)
            return fail(mapping.error());
        mapping_ = std::move(*mapping);
        mapped_id_ = memory.buffer_id;
    }
    const Size size = source_size(plane);
    copy_.resize(static_cast<size_t>(size.width) * size.height);
    const uint8_t* corner = mapping_.bytes().data() + memory.offset +
                            size_t{memory.stride} * plane.src.y1 + size_t{4} * plane.src.x1;
    sync_for_reading(cursor.buffers[0], DMA_BUF_SYNC_START);
    for (size_t y = 0; std::cmp_less(y, size.height); ++y)
        read_pixels(corner + y * memory.stride, reinterpret_cast<uint8_t*>(&copy_[y * size.width]),
                    size.width);
    sync_for_reading(cursor.buffers[0], DMA_BUF_SYNC_END);
    return {};
}

Result<TrimmedCursor> CursorPlaneReader::read(const AcquiredPlane& cursor,
                                              const castport_color& color) {
    const castport_plane& plane = cursor.plane;
    if (plane.format != DRM_FORMAT_ARGB8888)
        return fail("its format is not ARGB8888");
    if (const auto copied = copy_pixels(cursor); !copied)
        return fail(copied.error());

    const Size size = source_size(plane);
    const Rect box = plane.blend == CASTPORT_BLEND_NONE ? all_of(size) : visible_part(copy_, size);
    TrimmedCursor trimmed{{size_of(box).width, size_of(box).height, {}}, box.x1, box.y1};
    trimmed.image.pixels.reserve(pixels_in(box));
    for (int y = box.y1; y < box.y2; ++y) {
        for (int x = box.x1; x < box.x2; ++x)
            trimmed.image.pixels.push_back(
                as_on_screen(copy_[static_cast<size_t>(y) * size.width + x], plane, color));
    }
    return trimmed;
}

}  // namespace castport::driver
