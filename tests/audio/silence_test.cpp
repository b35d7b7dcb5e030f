// SPDX-License-Identifier: MIT
// Silence is repeated instead of being encoded. sync_test.cpp checks the sound that follows it.
#include <gst/app/gstappsrc.h>
#include <gtest/gtest.h>

#include "tests/support/program.h"
#include "userspace/driver/media/audio_encoder.h"

namespace castport::test {
namespace {

struct AacRun {
    size_t encoded_blocks = 0;
    std::vector<GstClockTime> frame_times;
};

// Encodes 1000 blocks, of which two are loud. Blocks 700 to 749 are lost in a stall.
AacRun encode_mostly_silence(const driver::AudioEncoder& encoder, bool repeat) {
    AacRun result;
    const auto pipeline =
        driver::Pipeline::parse(encoder.describe() + " ! fakesink name=out sync=false async=false")
            .value();
    if (repeat)
        encoder.repeat_silence(*pipeline);
    gst_pad_add_probe(
        pipeline->pad("aac", "sink"), GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad*, GstPadProbeInfo*, gpointer run) {
            ++static_cast<AacRun*>(run)->encoded_blocks;
            return GST_PAD_PROBE_OK;
        },
        &result, nullptr);
    gst_pad_add_probe(
        pipeline->pad("out", "sink"), GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad*, GstPadProbeInfo* info, gpointer run) {
            static_cast<AacRun*>(run)->frame_times.push_back(GST_PAD_PROBE_INFO_BUFFER(info)->pts);
            return GST_PAD_PROBE_OK;
        },
        &result, nullptr);
    GstElement* bin = GST_ELEMENT_PARENT(pipeline->element("out"));
    gst_element_set_state(bin, GST_STATE_PLAYING);

    GstAppSrc* sound = GST_APP_SRC(pipeline->element("sound"));
    for (int i = 0; i < 1000; i = i == 699 ? 750 : i + 1) {
        driver::AudioTimeline::Block block{std::chrono::milliseconds(1000 + 10 * i),
                                           std::vector<int16_t>(480 * encoder.channels)};
        block.samples.back() = i == 333 || i == 999 ? 9000 : 0;
        GstBuffer* buffer = encoder.wrap(block);
        if (i == 750)
            GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
        gst_app_src_push_buffer(sound, buffer);
    }
    gst_app_src_end_of_stream(sound);
    g_autoptr(GstBus) bus = gst_element_get_bus(bin);
    g_autoptr(GstMessage) end =
        gst_bus_timed_pop_filtered(bus, std::chrono::nanoseconds(kPatience).count(),
                                   GstMessageType(GST_MESSAGE_EOS | GST_MESSAGE_ERROR));
    EXPECT_TRUE(end != nullptr && GST_MESSAGE_TYPE(end) == GST_MESSAGE_EOS);
    gst_element_set_state(bin, GST_STATE_NULL);
    return result;
}

TEST(Silence, IsRepeatedAtTheTimesThatTheEncoderWouldGive) {
    gst_init(nullptr, nullptr);
    for (const driver::AudioEncoder& encoder : driver::AudioEncoder::aac()) {
        SCOPED_TRACE(encoder.element);
        const AacRun plain = encode_mostly_silence(encoder, false);
        const AacRun repeated = encode_mostly_silence(encoder, true);
        EXPECT_EQ(plain.encoded_blocks, 950U);
        EXPECT_LT(repeated.encoded_blocks, 150U);
        ASSERT_NEAR(repeated.frame_times.size(), plain.frame_times.size(), 1);
        // The repeater drops its unfinished frame at the stall, which moves the later frames.
        constexpr GstClockTime kFrame = GST_SECOND * 1024 / 48000;
        size_t jumps = 0;
        for (size_t i = 0; i + 1 < repeated.frame_times.size(); ++i) {
            const GstClockTime time = repeated.frame_times[i];
            if (jumps == 0) {
                ASSERT_NEAR(time, plain.frame_times[i], GST_USECOND) << i;
            }
            const GstClockTimeDiff step = GST_CLOCK_DIFF(time, repeated.frame_times[i + 1]);
            jumps += std::abs(step - GstClockTimeDiff{kFrame}) > GST_USECOND ? 1 : 0;
        }
        EXPECT_EQ(jumps, 1U);
        EXPECT_NEAR(repeated.frame_times.back(), plain.frame_times.back(), kFrame);
    }
}

}  // namespace
}  // namespace castport::test
