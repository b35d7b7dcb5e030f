// SPDX-License-Identifier: MIT
// castporth264enc, the element of Castport's screen encoder.

#include "gst-plugins/encoder/element.h"

#include "userspace/lib/h264/encoder/encoder.h"

namespace castport {
namespace {

class H264Enc final : public EncoderElement<H264Enc> {
public:
    // An IDR picture of a still screen is visibly less sharp than the picture that it replaces.
    static constexpr bool kKeyframesWaitForDamage = true;
    static constexpr bool kTakesBands = true;

    static ElementInfo info() {
        return {.name = "castporth264enc",
                .type_name = "CastportH264Enc",
                .parent_type = GST_TYPE_VIDEO_ENCODER,
                .long_name = "Castport H.264 screen encoder",
                .classification = "Codec/Encoder/Video",
                .description = "Encodes what changed on a screen, slice by slice",
                .pads = {{"sink", GST_PAD_SINK,
                          "video/x-raw, format=I420, width=[2, 8192, 2], height=[2, 8192, 2], "
                          "framerate=(fraction)[0/1, max]"},
                         {"src", GST_PAD_SRC,
                          "video/x-h264, stream-format=byte-stream, alignment=nal, "
                          "profile=constrained-baseline"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return properties_with(property<&H264Enc::threads_>(g_param_spec_uint(
            "threads", "Threads",
            "Maximum threads, of which each slice uses one (0 = the number of cores)", 0, 512, 0,
            kMutableInReady)));
    }

    using EncoderElement::EncoderElement;

    Result<std::unique_ptr<h264::SliceEncoder>> open(const StreamFormat& stream, int slices) {
        const guint threads = threads_.get() != 0 ? threads_.get() : g_get_num_processors();
        return h264::ScreenEncoder::open(
            {.format = stream.format, .slices = slices, .threads = static_cast<int>(threads)});
    }

private:
    Property<guint> threads_;
};

}  // namespace
}  // namespace castport

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castporth264,
                  "An H.264 encoder for screens", castport::H264Enc::register_in, CASTPORT_VERSION,
                  "MIT/X11", "Castport", "Castport")
