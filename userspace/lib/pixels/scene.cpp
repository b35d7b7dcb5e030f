// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/scene.h"

#include <drm_fourcc.h>

namespace castport {
namespace {

constexpr auto kPixelFormats = std::to_array<PixelFormat>({
    {DRM_FORMAT_XRGB8888, false, 1, {4}},
    {DRM_FORMAT_ARGB8888, true, 1, {4}},
    {DRM_FORMAT_XBGR8888, false, 1, {4}},
    {DRM_FORMAT_ABGR8888, true, 1, {4}},
    {DRM_FORMAT_RGB565, false, 1, {2}},
    {DRM_FORMAT_XRGB2101010, false, 1, {4}},
    {DRM_FORMAT_NV12, false, 2, {1, 2}},
    {DRM_FORMAT_YUV420, false, 3, {1, 1}},
});

constexpr int kMaxSourceSide = 16384;
constexpr int kMaxDistance = 2 * CASTPORT_MAX_SCALE * kMaxSourceSide;

bool is_within(Rect r, Rect limits) {
    return !is_empty(r) && contains(limits, r);
}

bool holds(const castport_component& component, Rect samples, int sample_bytes) {
    const uint64_t row_bytes = static_cast<uint64_t>(samples.x2) * sample_bytes;
    return component.stride >= row_bytes &&
           component.offset + uint64_t{component.stride} * (samples.y2 - 1) + row_bytes <=
               component.buffer_size;
}

}  // namespace

const PixelFormat* PixelFormat::find(uint32_t fourcc) {
    const auto* format = std::ranges::find(kPixelFormats, fourcc, &PixelFormat::fourcc);
    return format != kPixelFormats.end() ? format : nullptr;
}

std::string find_fault(const castport_plane& plane) {
    const PixelFormat* format = PixelFormat::find(plane.format);
    if (format == nullptr || format->components != plane.num_components)
        return "its format is unknown";
    const Rect src = to_rect(plane.src);
    if (!is_within(src, {0, 0, kMaxSourceSide, kMaxSourceSide}) ||
        !is_within(to_rect(plane.dst), {-kMaxDistance, -kMaxDistance, kMaxDistance, kMaxDistance}))
        return "its source or its destination is empty or too large";
    if (plane.alpha > CASTPORT_ALPHA_OPAQUE || plane.num_damage > CASTPORT_MAX_DAMAGE ||
        (format->is_yuv() && plane.color_encoding > CASTPORT_ENCODING_BT2020))
        return "a property is out of range";
    for (uint32_t i = 0; i < format->components; ++i) {
        if (!holds(plane.components[i], i == 0 ? src : chroma_of(src),
                   format->sample_bytes[i == 0 ? 0 : 1]))
            return "its source reaches beyond its buffer";
    }
    return {};
}

}  // namespace castport
