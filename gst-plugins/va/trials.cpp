// SPDX-License-Identifier: MIT
#include "gst-plugins/va/trials.h"

#include <array>
#include <cmath>

namespace castport {
namespace {

using Samples = std::array<int, 3>;  // in the order of the format's components

constexpr int kTrialSide = 128;
constexpr int kTrialTolerance = 3;
constexpr Samples kBlackSamples{16, 128, 128};

// A dull red, for which any two matrices or ranges give clearly different samples.
Samples trial_colour(const GstVideoInfo& info) {
    constexpr double kRed = 0.9;
    constexpr double kGreen = 0.1;
    constexpr double kBlue = 0.2;
    std::array values{kRed, kGreen, kBlue};
    if (double kr = 0, kb = 0;
        GST_VIDEO_INFO_IS_YUV(&info) &&
        gst_video_color_matrix_get_Kr_Kb(info.colorimetry.matrix, &kr, &kb)) {
        const double luma = kr * kRed + (1 - kr - kb) * kGreen + kb * kBlue;
        values = {luma, (kBlue - luma) / (2 - 2 * kb), (kRed - luma) / (2 - 2 * kr)};
    }
    std::array<int, GST_VIDEO_MAX_COMPONENTS> offsets{};
    std::array<int, GST_VIDEO_MAX_COMPONENTS> scales{};
    gst_video_color_range_offsets(info.colorimetry.range, info.finfo, offsets.data(),
                                  scales.data());
    Samples samples{};
    for (size_t i = 0; i < samples.size(); ++i)
        samples[i] = offsets[i] + static_cast<int>(std::lround(values[i] * scales[i]));
    return samples;
}

uint8_t& sample_at(const GstVideoFrame& frame, size_t component, int x, int y) {
    const GstVideoFormatInfo& format = *frame.info.finfo;
    const int at = (y >> format.h_sub[component]) * GST_VIDEO_FRAME_COMP_STRIDE(&frame, component) +
                   (x >> format.w_sub[component]) * GST_VIDEO_FRAME_COMP_PSTRIDE(&frame, component);
    return GST_VIDEO_FRAME_COMP_DATA(&frame, component)[at];
}

GstBuffer* new_trial_picture(GstVideoInfo& info) {
    GstBuffer* buffer = gst_buffer_new_wrapped(g_malloc0(info.size), info.size);
    GstVideoFrame frame;
    if (!gst_video_frame_map(&frame, &info, buffer, GST_MAP_WRITE))
        return buffer;
    const Samples colour = trial_colour(info);
    for (size_t i = 0; i < colour.size(); ++i) {
        for (int at = 0; at < info.width * info.height; ++at)
            sample_at(frame, i, at % info.width, at / info.width) = colour[i];
    }
    gst_video_frame_unmap(&frame);
    return buffer;
}

// A square picture goes into an output of twice its width, either stretched or between bars.
bool run_trial(const GpuInput& input, const std::string& postproc, GstPad* neighbour) {
    GstVideoInfo in;
    gst_video_info_set_format(&in, GST_VIDEO_INFO_FORMAT(&input.picture), kTrialSide, kTrialSide);
    in.colorimetry = input.picture.colorimetry;
    in.par_n = input.has_bars ? 1 : 2;
    GstVideoInfo out;
    gst_video_info_set_format(&out, GST_VIDEO_FORMAT_NV12, 2 * kTrialSide, kTrialSide);
    gst_video_colorimetry_from_string(&out.colorimetry, GST_VIDEO_COLORIMETRY_BT709);

    g_autoptr(GstCaps) in_caps = gst_video_info_to_caps(&in);
    g_autoptr(GstCaps) out_caps = gst_video_info_to_caps(&out);
    const auto filter = make_postproc(postproc, out_caps, neighbour);
    if (filter == nullptr || !filter->accepts(in_caps))
        return false;
    g_autoptr(GstBuffer) picture = new_trial_picture(in);
    g_autoptr(GstBuffer) result = filter->process(in_caps, picture);
    GstVideoFrame frame;
    if (result == nullptr || !gst_video_frame_map(&frame, &out, result, GST_MAP_READ))
        return false;
    const auto has = [&](int x, const Samples& expected) {
        bool close = true;
        for (size_t i = 0; i < expected.size(); ++i)
            close &=
                std::abs(sample_at(frame, i, x, kTrialSide / 2) - expected[i]) <= kTrialTolerance;
        return close;
    };
    const Samples colour = trial_colour(out);
    const bool correct =
        has(kTrialSide, colour) && has(kTrialSide / 4, input.has_bars ? kBlackSamples : colour);
    gst_video_frame_unmap(&frame);
    return correct;
}

}  // namespace

std::unique_ptr<InlineFilter> make_postproc(const std::string& name, GstCaps* output,
                                            GstPad* neighbour) {
    auto filter = InlineFilter::make(name.c_str(), output, neighbour);
    if (filter != nullptr && g_object_class_find_property(G_OBJECT_GET_CLASS(filter->element()),
                                                          "add-borders") != nullptr)
        g_object_set(filter->element(), "add-borders", TRUE, nullptr);
    return filter;
}

bool VaTrials::passes(const GpuInput& input, const std::string& postproc, GstPad* neighbour) {
    // Whoever chose the postprocessor has vouched for plain RGB.
    if (GST_VIDEO_INFO_IS_RGB(&input.picture) && !input.has_bars)
        return true;
    const auto [result, is_new] = results_.try_emplace(
        {GST_VIDEO_INFO_FORMAT(&input.picture), input.picture.colorimetry.matrix,
         input.picture.colorimetry.range, input.has_bars});
    if (is_new)
        result->second = run_trial(input, postproc, neighbour);
    return result->second;
}

}  // namespace castport
