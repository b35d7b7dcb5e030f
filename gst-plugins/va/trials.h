// SPDX-License-Identifier: MIT
#pragma once

#include <map>
#include <string>
#include <tuple>

#include "gst-plugins/va/gpu_input.h"
#include "gst-plugins/va/inline_filter.h"

namespace castport {

// Starts a VA postprocessor that keeps the shape of its input, with black bars. Returns null on
// failure. See InlineFilter::make().
std::unique_ptr<InlineFilter> make_postproc(const std::string& name, GstCaps* output,
                                            GstPad* neighbour);

// VA drivers accept requests that they then ignore, such as a change of matrix between two YUV
// pictures or a colour for the bars. So each kind of input is first tried on a small picture.
class VaTrials {
public:
    // Whether the postprocessor turns such an input into correct BT.709 with limited range.
    bool passes(const GpuInput& input, const std::string& postproc, GstPad* neighbour);

private:
    using Kind = std::tuple<GstVideoFormat, GstVideoColorMatrix, GstVideoColorRange, bool>;
    std::map<Kind, bool> results_;
};

}  // namespace castport
