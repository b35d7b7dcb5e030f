// SPDX-License-Identifier: MIT
// castportx264enc. x264enc offers neither a slice as soon as it is done nor hints about damage.

#include "gst-plugins/encoder/element.h"

#include "gst-plugins/x264/encoder.h"

namespace castport {
namespace {

class X264Enc final : public EncoderElement<X264Enc> {
public:
    static constexpr bool kKeyframesWaitForDamage = false;

    static ElementInfo info() {
        return {.name = "castportx264enc",
                .type_name = "CastportX264Enc",
                .parent_type = GST_TYPE_VIDEO_ENCODER,
                .long_name = "Castport H.264 encoder",
                .classification = "Codec/Encoder/Video",
                .description = "Encodes what changed on a screen with libx264, slice by slice",
                .pads = {{"sink", GST_PAD_SINK,
                          "video/x-raw, format=I420, width=[32, 8192, 2], height=[32, 8192, 2], "
                          "framerate=(fraction)[0/1, max]"},
                         {"src", GST_PAD_SRC,
                          "video/x-h264, stream-format=byte-stream, alignment=nal, "
                          "profile={constrained-baseline, constrained-high}"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return properties_with(property<&X264Enc::sliced_threads_>(g_param_spec_boolean(
            "sliced-threads", "Sliced threads", "Encode each slice in a thread of its own", FALSE,
            kMutableInReady)));
    }

    using EncoderElement::EncoderElement;

    Result<std::unique_ptr<h264::SliceEncoder>> open(const StreamFormat& stream, int slices) {
        return x264::open_encoder({.format = stream.format,
                                   .high_profile = stream.profile == "constrained-high",
                                   .slices = slices,
                                   .sliced_threads = sliced_threads_.get()});
    }

private:
    Property<bool> sliced_threads_;
};

}  // namespace
}  // namespace castport

// The source is MIT, but the plugin file links to libx264.
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportx264, "H.264 slices from libx264",
                  castport::X264Enc::register_in, CASTPORT_VERSION, "GPL", "Castport", "Castport")
