// SPDX-License-Identifier: MIT
#pragma once

#include <gst/video/video.h>

#include <string>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/va/imports.h"
#include "gst-plugins/va/stage.h"

namespace castport {

// Makes NV12 pictures of one size from a screen's frames. A dma-buf that needs neither turning nor
// scaling becomes a VA surface, by way of vapostproc, if the driver imports it. All else goes
// through castportconvert into system memory, for the encoder to upload.
class VaConverter {
public:
    // `postproc` names the element; with none, the processor does everything.
    VaConverter(GstPad* src_pad, const GstVideoInfo& output, std::string postproc);
    VaConverter(const VaConverter&) = delete;
    VaConverter& operator=(const VaConverter&) = delete;
    ~VaConverter() { gst_clear_buffer(&picture_); }

    const GstVideoInfo& output() const { return output_; }
    // Gives the picture with its frame meta, or null. The input has been read when this returns.
    GstBuffer* convert(GstCaps* caps, GstBuffer* input);
    bool on_gpu() const { return on_gpu_; }

private:
    bool suits_gpu(GstCaps* caps, GstBuffer* input, const FrameInfo& info) const;
    bool convert_on_gpu(GstCaps* caps, GstBuffer* input);
    bool convert_on_cpu(GstCaps* caps, GstBuffer* input, FrameInfo& info);

    GstPad* src_pad_;
    GstVideoInfo output_;
    std::string postproc_;  // cleared when it fails
    std::string va_version_;
    std::unique_ptr<Stage> gpu_;
    std::unique_ptr<VaImports> imports_;  // for `gpu_`
    bool takes_only_i915_buffers_ = false;
    std::unique_ptr<Stage> cpu_;
    GstBuffer* picture_ = nullptr;  // the last, for repeats
    bool on_gpu_ = false;           // where `picture_` was made
};

}  // namespace castport
