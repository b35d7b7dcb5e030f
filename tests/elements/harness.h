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

// GstHarness, with values in place of references.
class Harness {
public:
    // A description as for gst-launch. An `out_caps` that is empty takes anything.
    Harness(const std::string& description, const std::string& in_caps,
            const std::string& out_caps = "");
    // Takes over the harness.
    explicit Harness(GstHarness* harness);

    GstHarness* get() const { return harness_.get(); }
    // The element of that factory. The harness keeps it alive.
    GstElement* element(const char* factory) const;
    void set_caps(const std::string& caps) const;

    // Everything that is out by the time the push returns. Throws if the push fails.
    std::vector<Output> push(GstBuffer* buffer) const;
    std::vector<Output> take() const;
    // The message of the error that pushing this posts, or "".
    std::string error_from(GstBuffer* buffer) const;

private:
    std::unique_ptr<GstHarness, void (*)(GstHarness*)> harness_;
};

GstBuffer* make_buffer(std::string_view bytes, GstClockTime pts = 0,
                       const std::optional<FrameInfo>& info = {});
std::string join(const std::vector<Output>& outputs);
std::string raw_caps(const std::string& format, int width, int height);
FrameInfo damaged(const std::vector<Rect>& damage);
// The FrameInfo that the output must have.
FrameInfo info_of(const Output& output);

}  // namespace castport::test
