// SPDX-License-Identifier: MIT
#include "gst-plugins/va/inline_filter.h"

#include <gst/video/video.h>

#include <utility>

namespace castport {
namespace {

GstPad* new_pad(GstPadDirection direction) {
    return GST_PAD(gst_object_ref_sink(gst_pad_new(nullptr, direction)));
}

InlineFilter& filter_of(GstPad* pad) {
    return *static_cast<InlineFilter*>(gst_pad_get_element_private(pad));
}

}  // namespace

InlineFilter::InlineFilter(GstElement* element, GstCaps* output, GstPad* neighbour)
    : element_(GST_ELEMENT(gst_object_ref_sink(element))),
      output_caps_(gst_caps_ref(output)),
      neighbour_(neighbour),
      input_pad_(new_pad(GST_PAD_SRC)),
      output_pad_(new_pad(GST_PAD_SINK)) {
    gst_pad_set_element_private(output_pad_, this);
    gst_pad_set_chain_function(output_pad_, [](GstPad* pad, GstObject*, GstBuffer* buffer) {
        gst_clear_buffer(&filter_of(pad).output_);
        filter_of(pad).output_ = buffer;
        return GST_FLOW_OK;
    });
    gst_pad_set_event_function(output_pad_, [](GstPad*, GstObject*, GstEvent* event) -> gboolean {
        gst_event_unref(event);
        return TRUE;
    });
    gst_pad_set_query_function(output_pad_,
                               [](GstPad* pad, GstObject*, GstQuery* query) -> gboolean {
                                   return filter_of(pad).answer(query);
                               });
    gst_pad_set_active(output_pad_, TRUE);
    gst_pad_set_active(input_pad_, TRUE);
}

InlineFilter::~InlineFilter() {
    gst_element_set_state(element_, GST_STATE_NULL);
    gst_object_unref(element_);
    gst_object_unref(input_pad_);
    gst_object_unref(output_pad_);
    gst_clear_caps(&input_caps_);
    gst_caps_unref(output_caps_);
}

std::unique_ptr<InlineFilter> InlineFilter::make(const char* factory, GstCaps* output,
                                                 GstPad* neighbour) {
    GstElement* element = gst_element_factory_make(factory, nullptr);
    if (element == nullptr)
        return nullptr;
    std::unique_ptr<InlineFilter> self(new InlineFilter(element, output, neighbour));
    g_autoptr(GstPad) sink = gst_element_get_static_pad(element, "sink");
    g_autoptr(GstPad) src = gst_element_get_static_pad(element, "src");
    if (sink == nullptr || src == nullptr ||
        gst_pad_link_full(self->input_pad_, sink, GST_PAD_LINK_CHECK_NOTHING) != GST_PAD_LINK_OK ||
        gst_pad_link_full(src, self->output_pad_, GST_PAD_LINK_CHECK_NOTHING) != GST_PAD_LINK_OK ||
        gst_element_set_state(element, GST_STATE_PAUSED) != GST_STATE_CHANGE_SUCCESS)
        return nullptr;
    gst_pad_push_event(self->input_pad_, gst_event_new_stream_start(factory));
    return self;
}

bool InlineFilter::answer(GstQuery* query) const {
    GstCaps* asked = nullptr;
    switch (GST_QUERY_TYPE(query)) {
    case GST_QUERY_CAPS: {
        gst_query_parse_caps(query, &asked);
        g_autoptr(GstCaps) caps =
            gst_caps_intersect(asked != nullptr ? asked : output_caps_, output_caps_);
        gst_query_set_caps_result(query, caps);
        return true;
    }
    case GST_QUERY_ACCEPT_CAPS:
        gst_query_parse_accept_caps(query, &asked);
        gst_query_set_accept_caps_result(query, gst_caps_is_subset(asked, output_caps_));
        return true;
    case GST_QUERY_ALLOCATION:
        gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, nullptr);
        return true;
    case GST_QUERY_CONTEXT:
        return gst_pad_peer_query(neighbour_, query);
    default:
        return false;
    }
}

GstBuffer* InlineFilter::process(GstCaps* caps, GstBuffer* input) {
    if (input_caps_ == nullptr || !gst_caps_is_equal(input_caps_, caps)) {
        gst_caps_replace(&input_caps_, caps);
        GstSegment segment;
        gst_segment_init(&segment, GST_FORMAT_TIME);
        gst_pad_push_event(input_pad_, gst_event_new_caps(caps));
        gst_pad_push_event(input_pad_, gst_event_new_segment(&segment));
    }
    if (gst_pad_push(input_pad_, gst_buffer_ref(input)) != GST_FLOW_OK)
        gst_clear_buffer(&output_);
    return std::exchange(output_, nullptr);
}

}  // namespace castport
