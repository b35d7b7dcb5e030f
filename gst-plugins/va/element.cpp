// SPDX-License-Identifier: MIT
// castportvaconvert, which stands where castportconvert does when the encoder is a VA-API one. Its
// caps say system memory, since that is what some pictures are. The others are VA surfaces, which
// can be mapped too, and which GStreamer's VA elements recognise whatever the caps say.

#include <gst/base/gstbasetransform.h>

#include <optional>
#include <utility>

#include "gst-plugins/convert/negotiation.h"
#include "gst-plugins/va/converter.h"

namespace castport {
namespace {

enum Property : guint { kPostproc = 1, kOnGpu };

GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE(
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("video/x-raw, format=BGRx, width=[2, 16384], height=[2, 16384], "
                    "framerate=(fraction)[0/1, max]"));
GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE(
    "src", GST_PAD_SRC, GST_PAD_ALWAYS,
    GST_STATIC_CAPS(
        "video/x-raw, format=NV12, width=[2, 16384, 2], height=[2, 16384, 2], "
        "framerate=(fraction)[0/1, max], colorimetry=bt709, interlace-mode=progressive, "
        "pixel-aspect-ratio=1/1"));

struct State {
    // The properties are guarded by the object lock.
    std::string postproc;
    bool on_gpu = false;

    std::optional<VaConverter> converter;
};

struct CastportVaConvert {
    GstBaseTransform parent;
    State* state;
};

struct CastportVaConvertClass {
    GstBaseTransformClass parent;
};

G_DEFINE_TYPE(CastportVaConvert, va_convert, GST_TYPE_BASE_TRANSFORM)

State& state_of(gpointer object) {
    return *static_cast<CastportVaConvert*>(object)->state;
}

gboolean set_caps(GstBaseTransform* base, GstCaps* /*in*/, GstCaps* out) {
    State& state = state_of(base);
    GstVideoInfo info;
    if (!gst_video_info_from_caps(&info, out))
        return FALSE;
    GST_OBJECT_LOCK(base);
    std::string postproc = state.postproc;
    GST_OBJECT_UNLOCK(base);
    if (!state.converter || !gst_video_info_is_equal(&info, &state.converter->output()))
        state.converter.emplace(base->srcpad, info, std::move(postproc));
    return TRUE;
}

// Unlike transform(), this lets go of the input before the output is pushed, and needs no pool.
GstFlowReturn generate_output(GstBaseTransform* base, GstBuffer** output) {
    State& state = state_of(base);
    g_autoptr(GstBuffer) input = std::exchange(base->queued_buf, nullptr);
    *output = nullptr;
    if (input == nullptr)
        return GST_FLOW_OK;
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(base->sinkpad);
    if (!state.converter || caps == nullptr)
        return GST_FLOW_NOT_NEGOTIATED;
    *output = state.converter->convert(caps, input);
    if (*output == nullptr) {
        GST_ELEMENT_ERROR(base, STREAM, FAILED, ("Cannot convert the frame."), (nullptr));
        return GST_FLOW_ERROR;
    }
    GST_OBJECT_LOCK(base);
    state.on_gpu = state.converter->on_gpu();
    GST_OBJECT_UNLOCK(base);
    return GST_FLOW_OK;
}

gboolean stop(GstBaseTransform* base) {
    state_of(base).converter.reset();
    return TRUE;
}

void set_property(GObject* object, guint /*id*/, const GValue* value, GParamSpec* /*spec*/) {
    const char* name = g_value_get_string(value);
    GST_OBJECT_LOCK(object);
    state_of(object).postproc = name != nullptr ? name : "";
    GST_OBJECT_UNLOCK(object);
}

void get_property(GObject* object, guint id, GValue* value, GParamSpec* /*spec*/) {
    GST_OBJECT_LOCK(object);
    if (id == kPostproc)
        g_value_set_string(value, state_of(object).postproc.c_str());
    else
        g_value_set_boolean(value, state_of(object).on_gpu);
    GST_OBJECT_UNLOCK(object);
}

void finalize(GObject* object) {
    delete &state_of(object);
    G_OBJECT_CLASS(va_convert_parent_class)->finalize(object);
}

void va_convert_init(CastportVaConvert* self) {
    self->state = new State;
}

void va_convert_class_init(CastportVaConvertClass* klass) {
    GObjectClass* object = G_OBJECT_CLASS(klass);
    object->set_property = set_property;
    object->get_property = get_property;
    object->finalize = finalize;
    g_object_class_install_property(
        object, kPostproc,
        g_param_spec_string("postproc", "Postprocessor",
                            "The VA postprocessor of the encoder's device; empty for none",
                            "vapostproc",
                            static_cast<GParamFlags>(G_PARAM_READWRITE | G_PARAM_CONSTRUCT |
                                                     GST_PARAM_MUTABLE_READY)));
    g_object_class_install_property(
        object, kOnGpu,
        g_param_spec_boolean("on-gpu", "On the GPU", "Whether the GPU converted the last picture",
                             FALSE, G_PARAM_READABLE));

    GstElementClass* element = GST_ELEMENT_CLASS(klass);
    gst_element_class_add_static_pad_template(element, &sink_template);
    gst_element_class_add_static_pad_template(element, &src_template);
    gst_element_class_set_static_metadata(
        element, "Castport VA converter", "Filter/Converter/Video/Scaler/Hardware",
        "Converts a screen to BT.709 NV12 for a VA-API encoder, on the GPU where it can",
        "Castport");

    GstBaseTransformClass* transform = &klass->parent;
    negotiate_as_converter(transform);
    transform->set_caps = set_caps;
    transform->generate_output = generate_output;
    transform->stop = stop;
}

gboolean plugin_init(GstPlugin* plugin) {
    return gst_element_register(plugin, "castportvaconvert", GST_RANK_NONE, va_convert_get_type());
}

}  // namespace
}  // namespace castport

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportva,
                  "Colour conversion for VA-API encoders", castport::plugin_init, CASTPORT_VERSION,
                  "MIT/X11", "Castport", "Castport")
