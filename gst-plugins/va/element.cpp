// SPDX-License-Identifier: MIT
// castportvaconvert, which replaces castportconvert in front of a VA-API encoder. Its output caps
// say system memory, because pictures that the CPU converted are in system memory. The other
// pictures are VA surfaces. Those can be mapped too, and GStreamer's VA elements recognise them
// whatever the caps say.

#include <gst/base/gstbasetransform.h>

#include <optional>
#include <utility>

#include "gst-plugins/base/element.h"
#include "gst-plugins/convert/negotiation.h"
#include "gst-plugins/va/converter.h"

namespace castport {
namespace {

class VaConvert final : public Element<VaConvert, GstBaseTransform, GstBaseTransformClass> {
public:
    static ElementInfo info() {
        return {.name = "castportvaconvert",
                .type_name = "CastportVaConvert",
                .parent_type = GST_TYPE_BASE_TRANSFORM,
                .long_name = "Castport VA converter",
                .classification = "Filter/Converter/Video/Scaler/Hardware",
                .description =
                    "Converts a screen to BT.709 NV12 for a VA-API encoder, on the GPU if possible",
                .pads = {{"sink", GST_PAD_SINK,
                          "video/x-raw, format=BGRx, width=[2, 16384], height=[2, 16384], "
                          "framerate=(fraction)[0/1, max]"},
                         {"src", GST_PAD_SRC,
                          "video/x-raw, format=NV12, width=[2, 16384, 2], height=[2, 16384, 2], "
                          "framerate=(fraction)[0/1, max], colorimetry=bt709, "
                          "interlace-mode=progressive, pixel-aspect-ratio=1/1"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return {
            property<&VaConvert::postproc_>(
                g_param_spec_string("postproc", "Postprocessor",
                                    "The VA postprocessor of the encoder's device; empty for none",
                                    "vapostproc", kMutableInReady),
                NullString::MeansEmpty),
            property<&VaConvert::on_gpu_>(g_param_spec_boolean(
                "on-gpu", "On the GPU", "Whether the GPU converted the last picture", FALSE,
                G_PARAM_READABLE)),
        };
    }

    static void override_methods(GstBaseTransformClass* klass) {
        negotiate_as_converter(klass);
        klass->set_caps = callback<&VaConvert::set_caps>;
        klass->generate_output = callback<&VaConvert::generate_output>;
        klass->stop = callback<&VaConvert::stop>;
    }

    using Element::Element;

private:
    bool set_caps(GstCaps* /*in*/, GstCaps* out) {
        GstVideoInfo info;
        if (!gst_video_info_from_caps(&info, out))
            return false;
        if (!converter_ || !gst_video_info_is_equal(&info, &converter_->output()))
            converter_.emplace(parent()->srcpad, info, postproc_.get(), GST_CAT_DEFAULT);
        return true;
    }

    // Unlike transform(), this method releases the input before the output is pushed, and it needs
    // no buffer pool.
    GstFlowReturn generate_output(GstBuffer** output) {
        g_autoptr(GstBuffer) input = std::exchange(parent()->queued_buf, nullptr);
        *output = nullptr;
        if (input == nullptr)
            return GST_FLOW_OK;
        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(parent()->sinkpad);
        if (!converter_ || caps == nullptr)
            return GST_FLOW_NOT_NEGOTIATED;
        *output = converter_->convert(caps, input);
        if (*output == nullptr) {
            GST_ELEMENT_ERROR(element(), STREAM, FAILED, ("Cannot convert the frame."), (nullptr));
            return GST_FLOW_ERROR;
        }
        on_gpu_.set(converter_->on_gpu());
        return GST_FLOW_OK;
    }

    bool stop() {
        converter_.reset();
        return true;
    }

    Property<std::string> postproc_;
    Property<bool> on_gpu_;

    std::optional<VaConverter> converter_;
};

}  // namespace
}  // namespace castport

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportva,
                  "Colour conversion for VA-API encoders", castport::VaConvert::register_in,
                  CASTPORT_VERSION, "MIT/X11", "Castport", "Castport")
