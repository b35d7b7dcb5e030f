// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <memory>

namespace castport {

// Runs a filter of another plugin as a function: one buffer in, one out, on the caller's thread.
class InlineFilter {
public:
    // Returns null if the element is missing or does not start. The element produces the caps
    // `output`. It shares the contexts of `neighbour`'s peer, so `neighbour` must outlive the
    // filter.
    static std::unique_ptr<InlineFilter> make(const char* factory, GstCaps* output,
                                              GstPad* neighbour);
    InlineFilter(const InlineFilter&) = delete;
    InlineFilter& operator=(const InlineFilter&) = delete;
    ~InlineFilter();

    // The caller keeps `input` and owns the result, which is null if the element failed.
    GstBuffer* process(GstCaps* caps, GstBuffer* input);
    bool accepts(GstCaps* caps) const { return gst_pad_peer_query_accept_caps(input_pad_, caps); }
    GstElement* element() const { return element_; }
    // Sends a query to the element. Returns true if the element answered.
    bool query(GstQuery* query) const { return gst_pad_peer_query(input_pad_, query); }

private:
    InlineFilter(GstElement* element, GstCaps* output, GstPad* neighbour);
    bool answer(GstQuery* query) const;

    GstElement* element_;
    GstCaps* output_caps_;
    GstPad* neighbour_;
    GstPad* input_pad_;
    GstPad* output_pad_;
    GstCaps* input_caps_ = nullptr;
    GstBuffer* output_ = nullptr;
};

}  // namespace castport
