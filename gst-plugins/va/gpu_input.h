// SPDX-License-Identifier: MIT
#pragma once

#include <gst/video/video.h>

#include <string_view>

#include "gst-plugins/frame/meta.h"
#include "userspace/lib/base/result.h"

namespace castport {

// A frame as one picture in one dma-buf, which is all that vapostproc can take.
struct GpuInput {
    // Fails, with the reason, for a frame that only the CPU can convert. `screen` describes the
    // frame's caps, and `va_version` is the version of GStreamer's VA plugin.
    static Result<GpuInput> of(GstBuffer* frame, const FrameInfo& info, const GstVideoInfo& screen,
                               const GstVideoInfo& output, std::string_view va_version);

    GstMemory* memory = nullptr;  // belongs to the frame
    // The offsets are within the dma-buf. The pixel aspect ratio gives the picture the shape that
    // it has on the screen.
    GstVideoInfo picture{};
    bool has_bars = false;  // black ones, on two opposite sides
};

}  // namespace castport
