// SPDX-License-Identifier: MIT
// What GST_DEBUG shows of the elements. GStreamer reads that variable only at start-up, so the
// Logging tests run this program again, for the Pipelines tests alone, and read its standard error.
#include <gtest/gtest.h>

#include <filesystem>

#include "tests/elements/harness.h"
#include "tests/support/program.h"
#include "tests/support/text.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/port/local_device.h"

namespace castport::test {
namespace {

TEST(Pipelines, AFrameGoesFromThePortToAnRtpPacket) {
    LocalDevice device({.release_timeout = std::chrono::hours(1)});
    const std::unique_ptr<Port> port = device.open().value();
    ASSERT_TRUE(port->set_state(CASTPORT_STATE_START_PENDING));
    ASSERT_TRUE(port->set_state(CASTPORT_STATE_STARTED));
    device.commit({.mode = {64, 32, 60}, .buffer = LocalBuffer::create(64, 32).value()});

    // GstHarness starts a pipeline at once if it has an unlinked input, so the audio is linked too.
    const Harness harness(gst_harness_new_parse(
        "castportsrc mode=64x32@60 ! castportconvert ! castporth264enc ! wfdtsmux name=mux ! "
        "wfdrtppay  appsrc ! audio/x-raw ! mux.audio"));
    g_object_set(harness.element("castportsrc"), "port", port.get(), nullptr);
    gst_harness_use_systemclock(harness.get());
    gst_harness_play(harness.get());
    g_autoptr(GstBuffer) packet = gst_harness_pull(harness.get());
    ASSERT_NE(packet, nullptr);
    constexpr size_t kRtpHeaderBytes = 12;
    EXPECT_EQ(gst_buffer_memcmp(packet, kRtpHeaderBytes, "\x47", 1), 0);
}

// A build may leave out castportx264enc and castportvaconvert.
#ifdef WITH_X264
TEST(Pipelines, TheX264EncoderGivesASlice) {
    const Harness harness("castportx264enc", raw_caps("I420", 64, 32));
    EXPECT_EQ(harness.push(make_buffer(std::string(64 * 32 * 3 / 2, 99))).size(), 1U);
}
#endif

#ifdef WITH_VA
TEST(Pipelines, TheVaConverterConvertsSystemMemoryOnTheCpu) {
    const Harness harness("castportvaconvert", raw_caps("BGRx", 64, 32));
    EXPECT_EQ(join(harness.push(make_buffer(std::string(size_t{4} * 64 * 32, 0)))).size(),
              64U * 32 * 3 / 2);
}
#endif

struct ExpectedLines {
    std::string category;
    std::vector<std::string> at_debug;
    std::string for_each_frame;
};

std::vector<ExpectedLines> expected_lines() {
    return {
        {"castportsrc",
         {"property mode is set to \"64x32@60\"", "without a copy", "as shared memory: 64x32"},
         "(new, "},
        {"castportconvert", {"new layout: 64x32 is shown as"}, "rectangles changed"},
        {"castporth264enc", {"opening the encoder: 64x32"}, "QP"},
        {"wfdtsmux", {"the PMT now lists H.264", "the input is live"}, "transport packets"},
        {"wfdrtppay", {}, "RTP packets"},
#ifdef WITH_X264
        {"castportx264enc", {"opening the encoder: 64x32"}, "QP"},
#endif
#ifdef WITH_VA
        {"castportvaconvert",
         {"on the CPU, because the frame is not a single dma-buf"},
         "): on the CPU"},
#endif
    };
}

std::string log_at_level(const std::string& level) {
    const Finished child =
        run({std::filesystem::read_symlink("/proc/self/exe"), "--gtest_filter=Pipelines.*"},
            {{"GST_DEBUG", "castport*:" + level + ",wfd*:" + level}, {"GST_DEBUG_NO_COLOR", "1"}});
    EXPECT_EQ(child.status, 0) << child.out << child.err;
    return child.err;
}

std::string lines_in_category(const std::string& log, const std::string& category) {
    std::string lines;
    for (const std::string_view line : split(log, "\n")) {
        if (contains(line, " " + category + " "))
            lines.append(line).append("\n");
    }
    return lines;
}

TEST(Logging, DebugShowsStatesCapsAndDecisionsButNoFrames) {
    const std::string log = log_at_level("DEBUG");
    for (const ExpectedLines& expected : expected_lines()) {
        SCOPED_TRACE(expected.category);
        const std::string lines = lines_in_category(log, expected.category);
        EXPECT_TRUE(contains(lines, "state changed from READY to PAUSED"));
        EXPECT_TRUE(contains(lines, ":src> caps are "));
        for (const std::string& text : expected.at_debug)
            EXPECT_TRUE(contains(lines, text));
        EXPECT_FALSE(contains(lines, expected.for_each_frame));
    }
}

TEST(Logging, LogShowsEachFrame) {
    const std::string log = log_at_level("LOG");
    for (const ExpectedLines& expected : expected_lines())
        EXPECT_TRUE(contains(lines_in_category(log, expected.category), expected.for_each_frame))
            << expected.category;
}

}  // namespace
}  // namespace castport::test
