// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include "gst-plugins/frame/meta.h"
#include "userspace/lib/base/result.h"
#include "userspace/lib/pixels/compositor.h"

namespace castport {

// Composes frames into a BGRx picture of its own, for an element that cannot take the planes.
class Flattener {
public:
    Flattener() = default;
    Flattener(const Flattener&) = delete;
    Flattener& operator=(const Flattener&) = delete;
    ~Flattener() { reset(); }

    // `frame` must have the planes meta. Sets the damage in `info`.
    Result<> compose(GstBuffer* frame, Size screen, FrameInfo& info);
    // A new buffer that shares the picture's memory. Nothing is copied unless that buffer is still
    // held at the next compose().
    GstBuffer* picture() const { return gst_buffer_copy(picture_); }
    // Must be called when a frame has gone past it, because that frame's damage is then lost.
    void reset();

private:
    Compositor compositor_;
    GstBuffer* picture_ = nullptr;
};

}  // namespace castport
