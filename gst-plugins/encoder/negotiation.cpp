// SPDX-License-Identifier: MIT
#include "gst-plugins/encoder/negotiation.h"

#include <gst/pbutils/codec-utils.h>

#include <algorithm>
#include <array>
#include <vector>

#include "userspace/lib/h264/level.h"

namespace castport {
namespace {

constexpr int kAssumedFps = 60;  // when the caps give no frame rate

// The lowest level that the next element accepts and that is at least `needed`. If there is none,
// the highest level that it accepts.
int choose_level(const GstStructure* allowed, int needed) {
    const GValue* levels = gst_structure_get_value(allowed, "level");
    if (levels == nullptr)
        return needed;
    std::vector<int> offered;
    const bool is_list = GST_VALUE_HOLDS_LIST(levels);
    for (guint i = 0; i < (is_list ? gst_value_list_get_size(levels) : 1); ++i) {
        const GValue* level = is_list ? gst_value_list_get_value(levels, i) : levels;
        if (G_VALUE_HOLDS_STRING(level))
            offered.push_back(gst_codec_utils_h264_get_level_idc(g_value_get_string(level)));
    }
    std::ranges::sort(offered);
    const auto enough = std::ranges::lower_bound(offered, needed);
    if (enough != offered.end())
        return *enough;
    return offered.empty() ? 0 : offered.back();
}

h264::Format format_of(const GstVideoInfo& input) {
    const GstVideoColorimetry& colour = input.colorimetry;
    return {
        .width = input.width,
        .height = input.height,
        .fps_numerator = input.fps_n > 0 ? input.fps_n : kAssumedFps,
        .fps_denominator = input.fps_n > 0 ? input.fps_d : 1,
        .primaries = static_cast<int>(gst_video_color_primaries_to_iso(colour.primaries)),
        .transfer = static_cast<int>(gst_video_transfer_function_to_iso(colour.transfer)),
        .matrix = static_cast<int>(gst_video_color_matrix_to_iso(colour.matrix)),
        .full_range = colour.range == GST_VIDEO_COLOR_RANGE_0_255,
    };
}

}  // namespace

std::optional<StreamFormat> StreamFormat::choose(GstPad* source_pad, const GstVideoInfo& input,
                                                 int kbps) {
    g_autoptr(GstCaps) allowed = gst_pad_get_allowed_caps(source_pad);
    if (allowed == nullptr)
        allowed = gst_pad_get_pad_template_caps(source_pad);
    if (gst_caps_is_empty(allowed))
        return std::nullopt;
    g_autoptr(GstStructure) wanted = gst_structure_copy(gst_caps_get_structure(allowed, 0));
    gst_structure_fixate_field_string(wanted, "profile", "constrained-baseline");

    h264::Format format = format_of(input);
    format.level_idc = choose_level(
        wanted,
        h264::Level::lowest_for(format.macroblocks(), format.frames_per_second(), kbps).idc);
    return StreamFormat{format, gst_structure_get_string(wanted, "profile")};
}

GstCaps* StreamFormat::to_caps(GstPad* source_pad) const {
    const std::array<guint8, 3> sps{0, 0, static_cast<guint8>(format.level_idc)};
    GstCaps* caps = gst_caps_make_writable(gst_pad_get_pad_template_caps(source_pad));
    gst_caps_set_simple(caps, "profile", G_TYPE_STRING, profile.c_str(), "level", G_TYPE_STRING,
                        gst_codec_utils_h264_get_level(sps.data(), sps.size()), nullptr);
    return caps;
}

}  // namespace castport
