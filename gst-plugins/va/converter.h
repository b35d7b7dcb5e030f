// SPDX-License-Identifier: MIT
#pragma once

#include <gst/video/video.h>

#include <string>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/va/imports.h"
#include "gst-plugins/va/inline_filter.h"
#include "gst-plugins/va/trials.h"

namespace castport {

// Converts a screen's frames to NV12 pictures of one size. vapostproc turns a dma-buf into a VA
// surface, if the frame is a single picture (see GpuInput) and the VA driver can import it. Every
// other frame goes through castportconvert into system memory, and the encoder uploads it.
class VaConverter {
public:
    // `postproc` is the name of the VA postprocessor element. If it is empty, the CPU converts
    // every frame.
    VaConverter(GstPad* src_pad, const GstVideoInfo& output, std::string postproc,
                GstDebugCategory* category);
    VaConverter(const VaConverter&) = delete;
    VaConverter& operator=(const VaConverter&) = delete;
    ~VaConverter() { gst_clear_buffer(&picture_); }

    const GstVideoInfo& output() const { return output_; }
    // Returns the picture with its frame meta, or null on failure. The input has been read
    // completely when this returns.
    GstBuffer* convert(GstCaps* caps, GstBuffer* input);
    bool on_gpu() const { return on_gpu_; }

private:
    // Fails with the reason why the CPU must convert this frame.
    Result<> try_gpu(const GstVideoInfo& screen, GstBuffer* frame, const FrameInfo& info);
    Result<> give_up_gpu();
    bool convert_on_cpu(GstCaps* caps, GstBuffer* input, FrameInfo& info);

    GstElement* element() const { return GST_PAD_PARENT(src_pad_); }

    GstPad* src_pad_;
    GstDebugCategory* category_;
    GstVideoInfo output_;
    std::string postproc_;  // cleared when the postprocessor fails
    std::string va_version_;
    std::unique_ptr<InlineFilter> gpu_;
    std::unique_ptr<VaImports> imports_;  // for `gpu_`
    VaTrials trials_;
    bool takes_only_i915_buffers_ = false;
    std::unique_ptr<InlineFilter> cpu_;
    GstBuffer* picture_ = nullptr;  // the last picture, kept for repeats
    std::string cpu_reason_;        // why the CPU converted the last frame; logged when it changes
    bool on_gpu_ = false;           // where `picture_` was made
};

}  // namespace castport
