// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/decoder.h"

#include <fmt/format.h>
#include <gst/video/video.h>

namespace castport {
namespace {

using namespace std::chrono_literals;

constexpr auto kFirstPictureLimit = 30s;
// A live source may have nothing to show yet, so we only wait long enough for it to report an
// error.
constexpr auto kLiveTrial = 2s;

uint32_t fourcc_of(GstVideoFormat format) {
    if (format == GST_VIDEO_FORMAT_BGRx)
        return DRM_FORMAT_XRGB8888;
    return format == GST_VIDEO_FORMAT_NV12 ? DRM_FORMAT_NV12 : DRM_FORMAT_YUV420;
}

uint32_t encoding_of(GstVideoColorMatrix matrix) {
    if (matrix == GST_VIDEO_COLOR_MATRIX_BT2020)
        return CASTPORT_ENCODING_BT2020;
    return matrix == GST_VIDEO_COLOR_MATRIX_BT601 ? CASTPORT_ENCODING_BT601
                                                  : CASTPORT_ENCODING_BT709;
}

}  // namespace

Decoder::~Decoder() {
    stop();
    gst_clear_object(&sink_);
    gst_clear_object(&pipeline_);
}

void Decoder::stop() {
    if (pipeline_ != nullptr)
        gst_element_set_state(pipeline_, GST_STATE_NULL);
}

Result<> Decoder::parse(const std::string& description, std::string_view formats,
                        std::string_view sink_properties) {
    const LocalConfig limits;
    const std::string whole = fmt::format(
        "{} ! videoconvert ! videoscale ! "
        "video/x-raw,format={},pixel-aspect-ratio=1/1,width=[16,{}],height=[16,{}] ! "
        "appsink name=castport-pictures enable-last-sample=false {}",
        description, formats, limits.max_width, limits.max_height, sink_properties);
    g_autoptr(GError) error = nullptr;
    if (!gst_init_check(nullptr, nullptr, &error))
        return failure(error->message);
    pipeline_ = gst_parse_launch_full(whole.c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
    if (pipeline_ == nullptr)
        return failure(error != nullptr ? error->message : "it cannot be parsed");
    gst_object_ref_sink(pipeline_);
    if (GST_IS_PIPELINE(pipeline_))
        sink_ = GST_APP_SINK(gst_bin_get_by_name(GST_BIN(pipeline_), "castport-pictures"));
    if (sink_ == nullptr)
        return failure("it is not a whole pipeline");
    return {};
}

Result<> Decoder::preroll(int cancel_fd) {
    GstStateChangeReturn change = gst_element_set_state(pipeline_, GST_STATE_PAUSED);
    const bool live = change == GST_STATE_CHANGE_NO_PREROLL;
    if (live)
        change = gst_element_set_state(pipeline_, GST_STATE_PLAYING);

    const auto deadline = Source::Clock::now() + (live ? kLiveTrial : kFirstPictureLimit);
    while (change == GST_STATE_CHANGE_ASYNC && Source::Clock::now() < deadline &&
           !wait_readable(cancel_fd, {})) {
        if (auto checked = check_bus(); !checked)
            return checked;
        change = gst_element_get_state(pipeline_, nullptr, nullptr, 50 * GST_MSECOND);
    }
    // A streaming thread may fail the change before its message has reached the bus. Stopping
    // waits for those threads.
    if (change == GST_STATE_CHANGE_FAILURE)
        gst_element_set_state(pipeline_, GST_STATE_READY);
    if (auto checked = check_bus(); !checked)
        return checked;
    if (change == GST_STATE_CHANGE_FAILURE)
        return failure("it does not start");
    g_autoptr(GstSample) first = gst_app_sink_try_pull_preroll(sink_, 0);
    if (first == nullptr && !live)
        return failure(change == GST_STATE_CHANGE_ASYNC
                           ? fmt::format("it gives no picture within {} s, perhaps because another "
                                         "of its streams is empty",
                                         kFirstPictureLimit.count())
                           : "it gives no picture");
    return {};
}

Result<Source::Update> Decoder::show(GstSample* picture) {
    GstVideoInfo info;
    GstVideoFrame frame;
    if (!gst_video_info_from_caps(&info, gst_sample_get_caps(picture)) ||
        !gst_video_frame_map(&frame, &info, gst_sample_get_buffer(picture), GST_MAP_READ))
        return failure("a picture cannot be read");
    PlaneCopy::Picture pixels{*PixelFormat::find(fourcc_of(GST_VIDEO_INFO_FORMAT(&info))),
                              {info.width, info.height}};
    for (uint32_t i = 0; i < pixels.format.components; ++i)
        pixels.components.at(i) = {
            static_cast<const uint8_t*>(GST_VIDEO_FRAME_PLANE_DATA(&frame, i)),
            static_cast<size_t>(GST_VIDEO_FRAME_PLANE_STRIDE(&frame, i))};
    auto plane = copy_.take(pixels);
    gst_video_frame_unmap(&frame);
    if (!plane)
        return fail(plane.error());
    if (!plane->changed)
        return Source::Update{};
    plane->color_encoding = encoding_of(info.colorimetry.matrix);
    if (pixels.format.is_yuv() && info.colorimetry.range == GST_VIDEO_COLOR_RANGE_0_255)
        plane->color_range = CASTPORT_RANGE_FULL;
    return Source::Update{Source::Screen::of(std::move(*plane))};
}

tl::unexpected<Error> Decoder::failure(std::string_view cause) const {
    // Some of GStreamer's messages are whole sentences, and some go on for lines.
    cause = cause.substr(0, cause.find('\n'));
    if (cause.ends_with('.'))
        cause.remove_suffix(1);
    return fail(fmt::format("cannot show {}: {}; {}", subject_, cause, remedy_));
}

// Drops every message that is not an error or a warning.
Result<> Decoder::check_bus() const {
    constexpr auto kKinds = static_cast<GstMessageType>(GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
    for (;;) {
        g_autoptr(GstMessage) message = gst_bus_pop_filtered(GST_ELEMENT_BUS(pipeline_), kKinds);
        if (message == nullptr)
            return {};
        if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
            return explain(message);
        // A decoder has shown all its streams and none would link, so no picture will come.
        g_autoptr(GError) warning = nullptr;
        gst_message_parse_warning(message, &warning, nullptr);
        if (g_error_matches(warning, GST_PARSE_ERROR, GST_PARSE_ERROR_DELAYED_LINK))
            return failure("it has no video that can be decoded");
    }
}

tl::unexpected<Error> Decoder::explain(GstMessage* message) const {
    g_autoptr(GError) error = nullptr;
    g_autofree char* debug = nullptr;
    gst_message_parse_error(message, &error, &debug);
    // All that GStreamer tells users of these two is "Internal data stream error".
    const std::string_view reason = debug != nullptr ? debug : "";
    if (reason.find("not-linked") != std::string_view::npos)
        return failure("it has no video");
    if (reason.find("not-negotiated") != std::string_view::npos)
        return failure("its elements agree on no format of raw video");
    return failure(error->message);
}

}  // namespace castport
