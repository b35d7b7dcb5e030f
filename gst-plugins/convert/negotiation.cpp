// SPDX-License-Identifier: MIT
#include "gst-plugins/convert/negotiation.h"

#include <gst/video/video.h>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/frame/planes_meta.h"

namespace castport {
namespace {

// The input and the output must agree only in their frame rate.
GstCaps* transform_caps(GstBaseTransform* base, GstPadDirection direction, GstCaps* caps,
                        GstCaps* filter) {
    g_autoptr(GstCaps) other =
        gst_pad_get_pad_template_caps(direction == GST_PAD_SINK ? base->srcpad : base->sinkpad);
    GstCaps* result = gst_caps_new_empty();
    for (guint i = 0; i < gst_caps_get_size(caps); ++i) {
        GstStructure* structure = gst_structure_copy(gst_caps_get_structure(other, 0));
        if (const GValue* rate =
                gst_structure_get_value(gst_caps_get_structure(caps, i), "framerate"))
            gst_structure_set_value(structure, "framerate", rate);
        result = gst_caps_merge_structure(result, structure);
    }
    if (filter == nullptr)
        return result;
    g_autoptr(GstCaps) unfiltered = result;
    return gst_caps_intersect_full(filter, unfiltered, GST_CAPS_INTERSECT_FIRST);
}

GstCaps* fixate_caps(GstBaseTransform* /*base*/, GstPadDirection /*direction*/, GstCaps* caps,
                     GstCaps* other) {
    other = gst_caps_make_writable(gst_caps_truncate(other));
    for (const char* field : {"width", "height"}) {
        if (int length = 0; gst_structure_get_int(gst_caps_get_structure(caps, 0), field, &length))
            gst_structure_fixate_field_nearest_int(gst_caps_get_structure(other, 0), field,
                                                   length & ~1);
    }
    return gst_caps_fixate(other);
}

gboolean propose_allocation(GstBaseTransform* /*base*/, GstQuery* /*decided*/, GstQuery* query) {
    gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, nullptr);
    gst_query_add_allocation_meta(query, frame_meta_api(), nullptr);
    gst_query_add_allocation_meta(query, planes_meta_api(), nullptr);
    return TRUE;
}

}  // namespace

void negotiate_as_converter(GstBaseTransformClass* transform) {
    transform->transform_caps = transform_caps;
    transform->fixate_caps = fixate_caps;
    transform->propose_allocation = propose_allocation;
}

}  // namespace castport
