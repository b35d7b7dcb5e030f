// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/snapshot.h"

#include <gst/app/app.h>
#include <gst/video/video.h>

#include "userspace/lib/base/fd.h"

namespace castport::sink {
namespace {

constexpr GstClockTime kDecodeTimeout = 300 * GST_SECOND;

const char* find_decoder() {
    for (const char* name : {"avdec_h264", "openh264dec"}) {
        g_autoptr(GstElementFactory) factory = gst_element_factory_find(name);
        if (factory != nullptr)
            return name;
    }
    return nullptr;
}

// The caller owns the sample.
Result<GstSample*> decode_last(const std::vector<Picture>& pictures) {
    const char* decoder = find_decoder();
    if (decoder == nullptr)
        return fail("GStreamer has no H.264 decoder; install gstreamer1.0-libav");
    const std::string description =
        std::string(
            "appsrc name=in caps=video/x-h264,stream-format=byte-stream,alignment=au ! "
            "h264parse ! ") +
        decoder + " ! appsink name=out sync=false max-buffers=1 drop=true wait-on-eos=false";
    g_autoptr(GError) error = nullptr;
    g_autoptr(GstElement) pipeline = gst_parse_launch(description.c_str(), &error);
    if (error != nullptr)
        return fail(error->message);
    g_autoptr(GstElement) in = gst_bin_get_by_name(GST_BIN(pipeline), "in");
    g_autoptr(GstElement) out = gst_bin_get_by_name(GST_BIN(pipeline), "out");
    g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);

    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    for (const Picture& picture : pictures) {
        gst_app_src_push_buffer(
            GST_APP_SRC(in), gst_buffer_new_memdup(picture.annex_b.data(), picture.annex_b.size()));
    }
    gst_app_src_end_of_stream(GST_APP_SRC(in));
    g_autoptr(GstMessage) end = gst_bus_timed_pop_filtered(
        bus, kDecodeTimeout, static_cast<GstMessageType>(GST_MESSAGE_EOS | GST_MESSAGE_ERROR));
    if (end != nullptr && GST_MESSAGE_TYPE(end) == GST_MESSAGE_ERROR)
        gst_message_parse_error(end, &error, nullptr);
    GstSample* sample = end != nullptr && error == nullptr
                            ? gst_app_sink_try_pull_sample(GST_APP_SINK(out), 0)
                            : nullptr;
    gst_element_set_state(pipeline, GST_STATE_NULL);
    if (sample == nullptr)
        return fail(error != nullptr ? error->message : "the decoder gave no picture");
    return sample;
}

// Returns a copy of an RGB picture with the pointer on it, or null. The caller owns the result.
GstSample* with_pointer(GstSample* rgb, const Pointer& pointer) {
    g_autoptr(GstBuffer) buffer = gst_buffer_copy_deep(gst_sample_get_buffer(rgb));
    GstVideoInfo info;
    GstVideoFrame frame;
    if (!gst_video_info_from_caps(&info, gst_sample_get_caps(rgb)) ||
        !gst_video_frame_map(&frame, &info, buffer, GST_MAP_READWRITE))
        return nullptr;
    const size_t stride = GST_VIDEO_FRAME_PLANE_STRIDE(&frame, 0);
    pointer.draw({static_cast<uint8_t*>(frame.data[0]), stride * info.height}, info.width,
                 info.height, stride);
    gst_video_frame_unmap(&frame);
    return gst_sample_new(buffer, gst_sample_get_caps(rgb), nullptr, nullptr);
}

Result<std::string> encode_png(const std::vector<Picture>& pictures, const Pointer& pointer) {
    g_autoptr(GError) error = nullptr;
    if (!gst_init_check(nullptr, nullptr, &error))
        return fail(error->message);
    const auto decoded = decode_last(pictures);
    if (!decoded)
        return fail(decoded.error());
    g_autoptr(GstSample) picture = *decoded;

    // Convert to RGB first, because the PNG encoder would otherwise choose a format with alpha.
    g_autoptr(GstCaps) rgb_caps = gst_caps_from_string("video/x-raw,format=RGB");
    g_autoptr(GstSample) rgb = gst_video_convert_sample(picture, rgb_caps, kDecodeTimeout, &error);
    if (rgb == nullptr)
        return fail(error->message);
    g_autoptr(GstSample) screen = with_pointer(rgb, pointer);
    if (screen == nullptr)
        return fail("cannot map the decoded picture");
    g_autoptr(GstCaps) png_caps = gst_caps_from_string("image/png");
    g_autoptr(GstSample) png = gst_video_convert_sample(screen, png_caps, kDecodeTimeout, &error);
    if (png == nullptr)
        return fail(error->message);
    GstBuffer* buffer = gst_sample_get_buffer(png);
    std::string bytes(gst_buffer_get_size(buffer), '\0');
    gst_buffer_extract(buffer, 0, bytes.data(), bytes.size());
    return bytes;
}

}  // namespace

bool Snapshot::add(Picture picture) {
    if (picture.idr && picture.has_sps) {
        pictures_.clear();
        bytes_ = 0;
    } else if (pictures_.empty() || bytes_ > 2 * kIdrRequestBytes) {
        return false;
    }
    const bool was_below_limit = bytes_ <= kIdrRequestBytes;
    bytes_ += sizeof picture + picture.annex_b.size();
    pictures_.push_back(std::move(picture));
    return was_below_limit && bytes_ > kIdrRequestBytes;
}

Result<> Snapshot::write_png(const std::string& path) const {
    if (pictures_.empty())
        return fail("cannot make " + path + ": no IDR picture arrived");
    const auto png = encode_png(pictures_, pointer_);
    if (!png)
        return fail("cannot make " + path + ": " + png.error().message);
    const auto file = create_file(path);
    if (!file)
        return fail(file.error());
    if (const auto written = write_all(file->get(), *png); !written)
        return fail_errno("cannot write " + path, written.error().code);
    return {};
}

}  // namespace castport::sink
