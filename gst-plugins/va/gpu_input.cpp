// SPDX-License-Identifier: MIT
#include "gst-plugins/va/gpu_input.h"

#include <drm_fourcc.h>
#include <drm_mode.h>
#include <gst/allocators/allocators.h>

#include <algorithm>
#include <numeric>
#include <span>

#include "gst-plugins/frame/planes_meta.h"
#include "gst-plugins/va/import_rules.h"

namespace castport {
namespace {

GstVideoFormat importable_format(uint32_t drm_format) {
    switch (drm_format) {
    case DRM_FORMAT_NV12:
        return GST_VIDEO_FORMAT_NV12;
    case DRM_FORMAT_YUV420:
        return GST_VIDEO_FORMAT_I420;
    case DRM_FORMAT_XRGB8888:
        return GST_VIDEO_FORMAT_BGRx;
    default:
        return GST_VIDEO_FORMAT_UNKNOWN;
    }
}

// A plane's properties name only the matrix and the range, so the rest stays as in the stream.
// BT.601 is the exception: with BT.709's primaries, vapostproc would take it for BT.709.
GstVideoColorimetry colorimetry_of(const castport_plane& plane) {
    GstVideoColorimetry colorimetry;
    gst_video_colorimetry_from_string(&colorimetry, plane.color_encoding == CASTPORT_ENCODING_BT601
                                                        ? GST_VIDEO_COLORIMETRY_BT601
                                                        : GST_VIDEO_COLORIMETRY_BT709);
    if (plane.color_encoding == CASTPORT_ENCODING_BT2020)
        colorimetry.matrix = GST_VIDEO_COLOR_MATRIX_BT2020;
    if (plane.color_range == CASTPORT_RANGE_FULL)
        colorimetry.range = GST_VIDEO_COLOR_RANGE_0_255;
    return colorimetry;
}

// Whether the area touches two opposite edges, and leaves equal bars of whole chroma samples at
// the other two. The bars may be empty.
bool is_centred(const castport_rect& area, const GstVideoInfo& screen) {
    return area.x1 == screen.width - area.x2 && area.y1 == screen.height - area.y2 &&
           std::min(area.x1, area.y1) == 0 && (area.x1 + area.y1) % 2 == 0;
}

// Drivers keep a surface in one buffer with one pitch, and count in rows to where the chroma
// begins.
bool has_surface_layout(const castport_plane& plane) {
    const castport_component& luma = plane.components[0];
    const auto chroma = std::span(plane.components, plane.num_components).subspan(1);
    return chroma.empty() || (chroma[0].offset % luma.stride == 0 &&
                              std::ranges::all_of(chroma, [&](const castport_component& component) {
                                  return component.buffer_id == luma.buffer_id &&
                                         component.stride * chroma.size() == luma.stride;
                              }));
}

Result<GpuInput> from_planes(GstBuffer* frame, const FramePlanes& scene,
                             const GstVideoInfo& screen) {
    if (scene.planes.empty())
        return fail("the screen is blank");
    if (scene.color.flags != 0)
        return fail("a gamma table or a colour matrix is set");
    const castport_plane& top = scene.planes.back();
    const GstVideoFormat format = importable_format(top.format);
    const bool has_bars = top.dst.x1 != 0 || top.dst.y1 != 0;
    if (scene.planes.size() > 1 && (format == GST_VIDEO_FORMAT_UNKNOWN || has_bars))
        return fail("the planes need blending");
    if (format == GST_VIDEO_FORMAT_UNKNOWN || top.alpha != CASTPORT_ALPHA_OPAQUE)
        return fail("the top plane is not opaque NV12, YUV420 or XRGB8888");
    if (top.rotation != DRM_MODE_ROTATE_0 || !is_centred(top.dst, screen))
        return fail("the top plane is rotated, or neither fills the screen nor is centred");
    if (top.src.x1 != 0 || top.src.y1 != 0 || top.src.x2 % 2 != 0 || top.src.y2 % 2 != 0)
        return fail("the top plane is cropped at its top or left, or has an odd size");
    if (!has_surface_layout(top))
        return fail("the luma and the chroma are not laid out as in a VA surface");

    GpuInput input{
        .memory = gst_buffer_peek_memory(frame, scene.memory_index(scene.planes.size() - 1, 0)),
        .has_bars = has_bars};
    GstVideoInfo& picture = input.picture;
    gst_video_info_set_format(&picture, format, top.src.x2, top.src.y2);
    for (uint32_t i = 0; i < top.num_components; ++i) {
        picture.offset[i] = top.components[i].offset;
        picture.stride[i] = static_cast<int>(top.components[i].stride);
    }
    if (GST_VIDEO_INFO_IS_YUV(&picture))
        picture.colorimetry = colorimetry_of(top);
    const int wide = (top.dst.x2 - top.dst.x1) * picture.height;
    const int tall = (top.dst.y2 - top.dst.y1) * picture.width;
    picture.par_n = wide / std::gcd(wide, tall);
    picture.par_d = tall / std::gcd(wide, tall);
    return input;
}

Result<GpuInput> from_plain_frame(GstBuffer* frame, const GstVideoInfo& screen) {
    if (gst_buffer_n_memory(frame) != 1)
        return fail("the frame is not a single dma-buf");
    GpuInput input{.memory = gst_buffer_peek_memory(frame, 0), .picture = screen};
    input.picture.par_n = input.picture.par_d = 1;
    if (const GstVideoMeta* meta = gst_buffer_get_video_meta(frame)) {
        input.picture.offset[0] = meta->offset[0];
        input.picture.stride[0] = meta->stride[0];
    }
    return input;
}

bool has_default_layout(const GstVideoInfo& picture) {
    GstVideoInfo packed;
    gst_video_info_set_format(&packed, GST_VIDEO_INFO_FORMAT(&picture), picture.width,
                              picture.height);
    return std::ranges::equal(picture.stride, packed.stride) &&
           std::ranges::equal(picture.offset, packed.offset);
}

}  // namespace

Result<GpuInput> GpuInput::of(GstBuffer* frame, const FrameInfo& info, const GstVideoInfo& screen,
                              const GstVideoInfo& output, std::string_view va_version) {
    if (info.blank)
        return fail("the screen is blank");
    if (info.rotation != DRM_MODE_ROTATE_0 || screen.width != output.width ||
        screen.height != output.height)
        return fail("the frame needs rotating or scaling");
    const FramePlanes* planes = frame_planes(frame);
    auto input =
        planes != nullptr ? from_planes(frame, *planes, screen) : from_plain_frame(frame, screen);
    if (!input)
        return input;
    if (!gst_is_dmabuf_memory(input->memory))
        return fail("the frame is not a single dma-buf");
    if (!imports_correctly(va_version, has_default_layout(input->picture),
                           input->memory->offset + input->picture.offset[0]))
        return fail("vapostproc would misread the buffer's stride or offset");
    input->picture.fps_n = output.fps_n;
    input->picture.fps_d = output.fps_d;
    return input;
}

}  // namespace castport
