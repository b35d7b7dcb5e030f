// SPDX-License-Identifier: MIT
#include "userspace/driver/media/pipeline.h"

#include "userspace/driver/logs.h"

namespace castport::driver {
namespace {

Error error_of(GstMessage* message) {
    g_autoptr(GError) error = nullptr;
    g_autofree gchar* details = nullptr;
    gst_message_parse_error(message, &error, &details);
    kPipelineLog.debug("error: {} ({})", error->message,
                       details != nullptr ? details : "no details");
    std::string text = error->message;
    if (text.ends_with('.'))
        text.pop_back();
    GstObject* source = GST_MESSAGE_SRC(message);
    GstElementFactory* factory =
        GST_IS_ELEMENT(source) ? gst_element_get_factory(GST_ELEMENT(source)) : nullptr;
    return {factory != nullptr ? std::string(GST_OBJECT_NAME(factory)) + ": " + text : text, EIO};
}

}  // namespace

GstClockTime clock_time() {
    g_autoptr(GstClock) clock = gst_system_clock_obtain();
    return gst_clock_get_time(clock);
}

bool has_element(const char* factory) {
    g_autoptr(GstElementFactory) found = gst_element_factory_find(factory);
    return found != nullptr;
}

Result<std::unique_ptr<Pipeline>> Pipeline::parse(const std::string& description) {
    kPipelineLog.debug("{}", description);
    g_autoptr(GError) error = nullptr;
    GstElement* pipeline =
        gst_parse_launch_full(description.c_str(), nullptr, GST_PARSE_FLAG_FATAL_ERRORS, &error);
    if (pipeline == nullptr)
        return fail(error != nullptr ? error->message : "the description is empty", EINVAL);
    return std::unique_ptr<Pipeline>(new Pipeline(GST_ELEMENT(gst_object_ref_sink(pipeline))));
}

Pipeline::~Pipeline() {
    gst_element_set_state(pipeline_, GST_STATE_NULL);
    gst_object_unref(pipeline_);
}

GstElement* Pipeline::element(const char* name) const {
    GstElement* found = gst_bin_get_by_name(GST_BIN(pipeline_), name);
    gst_object_unref(found);  // the bin keeps it
    return found;
}

GstPad* Pipeline::pad(const char* element_name, const char* pad_name) const {
    GstPad* found = gst_element_get_static_pad(element(element_name), pad_name);
    gst_object_unref(found);  // the element keeps it
    return found;
}

void Pipeline::prepare(GstClockTime base_time, ErrorHandler on_error) {
    on_error_ = std::move(on_error);
    g_autoptr(GstBus) bus = gst_element_get_bus(pipeline_);
    gst_bus_set_sync_handler(
        bus,
        [](GstBus* /*bus*/, GstMessage* message, gpointer self) {
            if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
                static_cast<Pipeline*>(self)->on_error_(error_of(message));
            gst_message_unref(message);
            return GST_BUS_DROP;
        },
        this, nullptr);

    g_autoptr(GstClock) clock = gst_system_clock_obtain();
    gst_pipeline_use_clock(GST_PIPELINE(pipeline_), clock);
    gst_element_set_start_time(pipeline_, GST_CLOCK_TIME_NONE);
    gst_element_set_base_time(pipeline_, base_time);
    set_state(GST_STATE_PAUSED);
}

void Pipeline::play() {
    set_state(GST_STATE_PLAYING);
}

void Pipeline::set_state(GstState state) {
    if (gst_element_set_state(pipeline_, state) == GST_STATE_CHANGE_FAILURE)
        on_error_({"the pipeline does not start", EIO});
}

}  // namespace castport::driver
