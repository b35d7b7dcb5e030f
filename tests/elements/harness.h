// SPDX-License-Identifier: MIT
#pragma once

#include <gst/check/gstharness.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "gst-plugins/frame/meta.h"

namespace castport::test {

// What came out of an element.
struct Output {
    std::string bytes;
    GstClockTime pts;
    bool marker;
    bool delta;
    std::optional<FrameInfo> info;
};

// A GstHarness that returns plain values instead of reference-counted buffers.
class Harness {
public:
    // `description` is in gst-launch's syntax. An empty `out_caps` accepts any caps.
    Harness(const std::string& description, const std::string& in_caps,
            const std::string& out_caps = "");
    // Takes ownership of the harness.
    explicit Harness(GstHarness* harness);

    GstHarness* get() const { return harness_.get(); }
    // Finds the element that this factory made. The harness keeps the element alive.
    GstElement* element(const char* factory) const;
    void set_caps(const std::string& caps) const;

    // Returns every buffer that the element has produced when the push returns. Throws if the push
    // fails.
    std::vector<Output> push(GstBuffer* buffer) const;
    std::vector<Output> take() const;
    // Pushes the buffer and returns the message of the error that the element posts, or "" if there
    // is none.
    std::string error_from(GstBuffer* buffer) const;

private:
    std::unique_ptr<GstHarness, void (*)(GstHarness*)> harness_;
};

GstBuffer* make_buffer(std::string_view bytes, GstClockTime pts = 0,
                       const std::optional<FrameInfo>& info = {});
std::string join(const std::vector<Output>& outputs);
std::string raw_caps(const std::string& format, int width, int height);
FrameInfo damaged(const std::vector<Rect>& damage);
// Throws if the output has no FrameInfo.
FrameInfo info_of(const Output& output);

}  // namespace castport::test
