// SPDX-License-Identifier: MIT
#include "tests/elements/harness.h"

#include <algorithm>
#include <stdexcept>

namespace castport::test {
namespace {

// Runs before main(), so that a test can create a buffer as its first step. A failed GLib assertion
// fails the run.
const bool initialised = [] {
    gst_init(nullptr, nullptr);
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL);
    return true;
}();

}  // namespace

Harness::Harness(GstHarness* harness) : harness_(harness, gst_harness_teardown) {}

Harness::Harness(const std::string& description, const std::string& in_caps,
                 const std::string& out_caps)
    : Harness(gst_harness_new_parse(description.c_str())) {
    if (!out_caps.empty())
        gst_harness_set_sink_caps_str(get(), out_caps.c_str());
    set_caps(in_caps);
}

GstElement* Harness::element(const char* factory) const {
    g_autoptr(GstElement) found = gst_harness_find_element(get(), factory);
    return found;
}

void Harness::set_caps(const std::string& caps) const {
    gst_harness_set_src_caps_str(get(), caps.c_str());
}

std::vector<Output> Harness::push(GstBuffer* buffer) const {
    if (const GstFlowReturn flow = gst_harness_push(get(), buffer); flow != GST_FLOW_OK)
        throw std::runtime_error(std::string("push: ") + gst_flow_get_name(flow));
    return take();
}

std::vector<Output> Harness::take() const {
    std::vector<Output> outputs;
    while (GstBuffer* buffer = gst_harness_try_pull(get())) {
        Output output{std::string(gst_buffer_get_size(buffer), 0), GST_BUFFER_PTS(buffer),
                      GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_MARKER),
                      GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT)};
        gst_buffer_extract(buffer, 0, output.bytes.data(), output.bytes.size());
        if (const FrameInfo* info = frame_info(buffer))
            output.info = *info;
        outputs.push_back(std::move(output));
        gst_buffer_unref(buffer);
    }
    return outputs;
}

std::string Harness::error_from(GstBuffer* buffer) const {
    g_autoptr(GstBus) bus = gst_bus_new();
    gst_element_set_bus(get()->element, bus);
    const GstFlowReturn flow = gst_harness_push(get(), buffer);
    g_autoptr(GstMessage) message = gst_bus_pop_filtered(bus, GST_MESSAGE_ERROR);
    gst_element_set_bus(get()->element, nullptr);
    if (flow != GST_FLOW_ERROR || message == nullptr)
        return "";
    g_autoptr(GError) error = nullptr;
    gst_message_parse_error(message, &error, nullptr);
    return error->message;
}

GstBuffer* make_buffer(std::string_view bytes, GstClockTime pts,
                       const std::optional<FrameInfo>& info) {
    GstBuffer* buffer =
        bytes.empty() ? gst_buffer_new() : gst_buffer_new_memdup(bytes.data(), bytes.size());
    GST_BUFFER_PTS(buffer) = pts;
    if (info)
        set_frame_info(buffer, *info);
    return buffer;
}

std::string join(const std::vector<Output>& outputs) {
    std::string bytes;
    for (const Output& output : outputs)
        bytes += output.bytes;
    return bytes;
}

std::string raw_caps(const std::string& format, int width, int height) {
    return "video/x-raw,framerate=60/1,format=" + format + ",width=" + std::to_string(width) +
           ",height=" + std::to_string(height) + (format == "I420" ? ",colorimetry=bt709" : "");
}

FrameInfo damaged(const std::vector<Rect>& damage) {
    FrameInfo info{.damage_count = static_cast<uint32_t>(damage.size())};
    std::ranges::copy(damage, info.damage.begin());
    return info;
}

FrameInfo info_of(const Output& output) {
    if (!output.info)
        throw std::runtime_error("a buffer has no FrameInfo");
    return *output.info;
}

}  // namespace castport::test
