// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <memory>

namespace castport {

// Runs a filter of another plugin as a function: one buffer in, one out, on the caller's thread.
class Stage {
public:
    // Null if the element is missing or does not start. It gives `output`, and shares the contexts
    // of `neighbour`'s peer, which must outlive it.
    static std::unique_ptr<Stage> make(const char* factory, GstCaps* output, GstPad* neighbour);
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;
    ~Stage();

    // The caller keeps `input` and owns the result, which is null if the element failed.
    GstBuffer* process(GstCaps* caps, GstBuffer* input);
    // Asks the element. True if it answered.
    bool query(GstQuery* query) const { return gst_pad_peer_query(to_, query); }

private:
    Stage(GstElement* element, GstCaps* output, GstPad* neighbour);
    bool answer(GstQuery* query) const;

    GstElement* element_;
    GstCaps* output_caps_;
    GstPad* neighbour_;
    GstPad* to_;
    GstPad* from_;
    GstCaps* input_caps_ = nullptr;
    GstBuffer* output_ = nullptr;
};

}  // namespace castport
