// SPDX-License-Identifier: MIT
#include "gst-plugins/base/element.h"

namespace castport::element_detail {
namespace {

void log_caps(GstPad* pad, GParamSpec* /*spec*/, gpointer category) {
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
    if (caps != nullptr)
        GST_CAT_DEBUG_OBJECT(static_cast<GstDebugCategory*>(category), pad,
                             "caps are %" GST_PTR_FORMAT, caps);
}

}  // namespace

void describe_class(GstElementClass* klass, const ElementInfo& info) {
    gst_element_class_set_static_metadata(klass, info.long_name, info.classification,
                                          info.description, "Castport");
    for (const PadInfo& pad : info.pads) {
        g_autoptr(GstCaps) caps = gst_caps_from_string(pad.caps);
        gst_element_class_add_pad_template(
            klass, gst_pad_template_new(pad.name, pad.direction, GST_PAD_ALWAYS, caps));
    }
}

void log_caps_changes(GstElement* element, GstDebugCategory* category) {
    gst_element_foreach_pad(
        element,
        [](GstElement*, GstPad* pad, gpointer data) -> gboolean {
            g_signal_connect(pad, "notify::caps", G_CALLBACK(log_caps), data);
            return TRUE;
        },
        category);
}

void log_property(GstDebugCategory* category, GObject* object, const GParamSpec* spec,
                  const GValue* value) {
    g_autofree gchar* text = g_strdup_value_contents(value);
    GST_CAT_DEBUG_OBJECT(category, object, "property %s is set to %s", spec->name, text);
}

bool is_null_string(const GValue* value) {
    return G_VALUE_HOLDS_STRING(value) && g_value_get_string(value) == nullptr;
}

void post_current_exception(GstElement* element, GstDebugCategory* category) {
    const auto post = [&](const char* cause) {
        GST_CAT_ERROR_OBJECT(category, element, "exception: %s", cause);
        GST_ELEMENT_ERROR(element, CORE, FAILED,
                          ("Internal error: %s. Please report this as a bug.", cause), (nullptr));
    };
    try {
        throw;
    } catch (const std::exception& exception) {
        post(exception.what());
    } catch (...) {
        post("an exception of unknown type");
    }
}

}  // namespace castport::element_detail
