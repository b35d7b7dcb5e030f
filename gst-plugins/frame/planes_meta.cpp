// SPDX-License-Identifier: MIT
#include "gst-plugins/frame/planes_meta.h"

#include <drm_fourcc.h>
#include <drm_mode.h>

#include "gst-plugins/frame/register_meta.h"

namespace castport {
namespace {

struct PlanesMeta {
    GstMeta meta;
    FramePlanes* planes;
};

FramePlanes*& planes_of(GstMeta* meta) {
    return reinterpret_cast<PlanesMeta*>(meta)->planes;
}

gboolean init_planes_meta(GstMeta* meta, gpointer planes, GstBuffer* /*buffer*/) {
    planes_of(meta) = static_cast<FramePlanes*>(planes);
    return TRUE;
}

void free_planes_meta(GstMeta* meta, GstBuffer* /*buffer*/) {
    delete planes_of(meta);
}

gboolean copy_planes_meta(GstBuffer* to, GstMeta* meta, GstBuffer* from, GQuark /*type*/,
                          gpointer /*data*/) {
    const guint count = gst_buffer_n_memory(from);
    if (gst_buffer_n_memory(to) == count &&
        (count == 0 || gst_buffer_peek_memory(to, 0) == gst_buffer_peek_memory(from, 0)))
        add_planes_meta(to, *planes_of(meta));
    return TRUE;
}

const GstMetaInfo* planes_meta_info() {
    static const GstMetaInfo* const info =
        register_meta("CastportPlanesMeta", GST_META_TAG_MEMORY_STR, sizeof(PlanesMeta),
                      init_planes_meta, free_planes_meta, copy_planes_meta);
    return info;
}

}  // namespace

bool FramePlanes::is_plain(int width, int height) const {
    if (planes.size() != 1 || color.flags != 0)
        return false;
    const castport_plane& plane = planes.front();
    // Over black, only coverage blending makes use of a pixel's alpha.
    const bool is_bgrx =
        plane.format == DRM_FORMAT_XRGB8888 ||
        (plane.format == DRM_FORMAT_ARGB8888 && plane.blend != CASTPORT_BLEND_COVERAGE);
    const bool on_its_side = (plane.rotation & (DRM_MODE_ROTATE_90 | DRM_MODE_ROTATE_270)) != 0;
    return is_bgrx && plane.alpha == CASTPORT_ALPHA_OPAQUE && plane.dst.x1 == 0 &&
           plane.dst.y1 == 0 && plane.dst.x2 == width && plane.dst.y2 == height &&
           plane.src.x2 - plane.src.x1 == (on_its_side ? height : width) &&
           plane.src.y2 - plane.src.y1 == (on_its_side ? width : height);
}

guint FramePlanes::memory_index(size_t plane, size_t component) const {
    auto index = static_cast<guint>(component);
    for (size_t i = 0; i < plane; ++i)
        index += planes[i].num_components;
    return index;
}

GType planes_meta_api() {
    return planes_meta_info()->api;
}

const FramePlanes* frame_planes(GstBuffer* buffer) {
    GstMeta* meta = gst_buffer_get_meta(buffer, planes_meta_api());
    return meta != nullptr ? planes_of(meta) : nullptr;
}

void add_planes_meta(GstBuffer* buffer, FramePlanes planes) {
    gst_buffer_add_meta(buffer, planes_meta_info(), new FramePlanes(std::move(planes)));
}

}  // namespace castport
