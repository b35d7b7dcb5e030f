// SPDX-License-Identifier: MIT
// The chunks that the default driver reports in a real session.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/session/rig.h"
#include "tests/support/media.h"

namespace castport::test {
namespace {

using Steps = std::vector<std::string>;

uint32_t text_like(int x, int y) {
    const uint32_t cell = (x / 2 * 7919U + y / 2 * 104729U) * 2654435761U;
    return x % 8 < 6 && y % 16 < 10 && cell >> 31 ? 0x000000 : 0xffffff;
}

// Shows one picture on a running stream and ends the session. Returns its frame's number.
uint64_t show_once(Rig& rig, int pictures, const Rig::Painter& painter = text_like) {
    rig.await_monitor();
    rig.sink->await_pictures(2);
    rig.show({.mode = port_mode(kSmall)}, 640, 360, painter);
    rig.sink->await_pictures(pictures);
    rig.finish();
    return rig.trace().of("FRAME_START").back().frame;
}

Steps first(size_t count, Steps steps) {
    steps.resize(count);
    return steps;
}

TEST(Chunks, CHUNK2_CHUNK3_CHUNK4_CHUNK5_AWholeFrameGivesTheGoldenSequence) {
    Rig rig({.settings = {{"bitrate", "15000"}}});
    const uint64_t frame = show_once(rig, 10);
    const Trace trace = rig.trace();
    // The encoder sharpens the frame afterwards, and may finish that before the sender has run.
    Steps steps = trace.steps(frame);
    if (steps.size() > 3 && steps[3] == "ENCODE_COMPLETE:0")
        steps.erase(steps.begin() + 3);
    EXPECT_EQ(first(4, steps), (Steps{"FRAME_START:0", "COLOR_CONVERT_COMPLETE:0",
                                      "ENCODE_COMPLETE:0", "CHUNK_SENT:0"}));
    EXPECT_GT(trace.of("COLOR_CONVERT_COMPLETE").back().processing_us, 0U);
    EXPECT_GT(trace.of("ENCODE_COMPLETE").back().processing_us, 0U);
    EXPECT_EQ(trace.of("ENCODE_COMPLETE").back().rate_kbps, 15000U);
}

TEST(Chunks, CHUNK1_CHUNK4_CHUNK5_SlicesCountFromOneAndTheLastIsZero) {
    Rig rig({.offer = {.slices = 3}});
    const Steps steps = first(8, [&] {
        const uint64_t frame = show_once(rig, 10);
        return rig.trace().steps(frame);
    }());
    Steps encoded;
    Steps sent;
    for (const std::string& step : steps) {
        if (step.starts_with("ENCODE"))
            encoded.push_back(step.substr(step.find(':')));
    }
    for (const auto& row : rig.trace().of("CHUNK_SENT"))
        sent.push_back(":" + std::to_string(row.part));
    EXPECT_EQ(first(3, encoded), (Steps{":1", ":2", ":0"}));
    EXPECT_EQ(first(6, sent), (Steps{":1", ":2", ":0", ":1", ":2", ":0"}));
}

TEST(Chunks, CHUNK3_AFrameThatIsConvertedInBandsReportsOneConversionBeforeItsSlices) {
    Rig rig({.offer = {.slices = 3}});
    rig.await_monitor();
    for (const uint32_t colour : {0x336699, 0x996633}) {
        rig.show(kSmall, colour);
        rig.sink->await_pictures(10);
    }
    rig.finish();
    const Steps steps = rig.trace().steps(rig.trace().of("FRAME_START").back().frame);
    EXPECT_EQ(first(3, steps),
              (Steps{"FRAME_START:0", "COLOR_CONVERT_COMPLETE:0", "ENCODE_COMPLETE:1"}));
    EXPECT_EQ(std::ranges::count(steps, "COLOR_CONVERT_COMPLETE:0"), 1);
}

TEST(Chunks, CHUNK1_ARepeatHasItsOwnEventAndNoChunks) {
    Rig rig({});
    const uint64_t frame = show_once(rig, 30, [](int, int) { return 0x808080; });
    const Trace trace = rig.trace();
    ASSERT_GE(trace.of("REPEAT").size(), 15U);
    EXPECT_EQ(trace.of("REPEAT").back().frame, frame);
    EXPECT_EQ(trace.of("FRAME_START").size(), 2U);
    EXPECT_LT(trace.of("CHUNK_SENT").size(), 15U);
}

TEST(Chunks, CHUNK6_EveryFrameThatIsNotSentIsDropped) {
    Rig rig({});
    rig.await_monitor();
    rig.sink->await_pictures(2);
    const auto buffer = LocalBuffer::create(640, 360).value();
    for (int i = 0; i < 200; ++i) {
        std::ranges::fill(buffer->pixels().first(4096), i);
        rig.device.commit({.mode = port_mode(kSmall), .buffer = buffer});
    }
    rig.sink->await_pictures(10);
    rig.finish();
    const Trace trace = rig.trace();
    EXPECT_FALSE(trace.of("FRAME_DROPPED").empty());
    for (const auto& start : trace.of("FRAME_START")) {
        const Steps steps = trace.steps(start.frame);
        EXPECT_NE(std::ranges::count(steps, "FRAME_DROPPED:0") > 0,
                  std::ranges::count(steps, "CHUNK_SENT:0") > 0)
            << start.frame;
    }
}

TEST(Chunks, CHUNK7_AStillPictureIsEncodedAgainUnderItsOwnNumberUntilItIsSharp) {
    Rig rig({.settings = {{"bitrate", "2000"}}});
    const uint64_t frame = show_once(rig, 90);
    EXPECT_EQ(first(6, rig.trace().steps(frame)).at(0), "FRAME_START:0");
    EXPECT_GE(std::ranges::count(rig.trace().steps(frame), "ENCODE_COMPLETE:0"), 2);
    EXPECT_EQ(std::ranges::count(rig.trace().steps(frame), "COLOR_CONVERT_COMPLETE:0"), 1);

    std::vector<uint8_t> luma(640 * 360);
    for (int i = 0; i < 640 * 360; ++i)
        luma[i] = text_like(i % 640, i / 640) != 0 ? 235 : 16;
    EXPECT_GE(psnr(decode_last_picture(rig.sink->recording(), Pixels::I420).luma(), luma), 45);
}

TEST(Chunks, CHUNK8_IFramesAreMarkedAndEachFramesSizeFollowsItsLastSlice) {
    Rig rig({.offer = {.slices = 2}});
    show_once(rig, 10);
    const Trace trace = rig.trace();
    const auto packets = packet_info(rig.sink->recording(), "v:0");
    EXPECT_EQ(
        std::ssize(trace.of("DRIVER_DEFINED_1")),
        std::ranges::count_if(packets, [](const Fields& p) { return p.at("flags")[0] == 'K'; }));
    EXPECT_EQ(trace.of("DRIVER_DEFINED_1").at(0).frame, 1U);
    const auto size = trace.of("DRIVER_DEFINED_2").at(0);
    EXPECT_EQ(size.size_bytes, std::stoull(packets.at(0).at("size")));
    EXPECT_GE(size.time_us, trace.of("ENCODE_COMPLETE").at(1).time_us);
}

TEST(Chunks, CHUNK11_AfterAResetTheDriverSendsAnIdr) {
    Rig rig({});
    await(*rig.sink, "idr");
    rig.sink->await_pictures(3);
    EXPECT_EQ(rig.port->chunk_complete({.private_size = 1000}).error().code, EINVAL);
    await(*rig.sink, "idr");
    rig.sink->await_pictures(3);
    rig.finish();
    EXPECT_EQ(rig.trace().of("CHUNK_RESET").size(), 1U);
    EXPECT_EQ(decode_complaints(rig.sink->recording()), "");
}

TEST(Chunks, AQueueOfOneChunkIsEnough) {
    Rig rig({.offer = {.slices = 4}, .device = {.chunk_queue_depth = 1}});
    show_once(rig, 10);
    EXPECT_TRUE(rig.trace().of("CHUNK_RESET").empty());
    EXPECT_EQ(decode_complaints(rig.sink->recording()), "");
}

TEST(Chunks, CHUNK13_AnIFrameRequestIsLoggedAndAnswered) {
    Rig rig({});
    await(*rig.sink, "idr");
    rig.sink->send("idr");
    await(*rig.sink, "idr");
    rig.finish();
    const Trace trace = rig.trace();
    ASSERT_EQ(trace.of("IFRAME_RQ").size(), 1U);
    EXPECT_EQ(trace.of("DRIVER_DEFINED_1").size(), 2U);
}

TEST(DataRate, CHUNK14_ItSteersTheEncoder) {
    Rig rig({.link_bit_rate = 50'000'000});
    rig.await_monitor();
    EXPECT_EQ(rig.await_detail("bitrate"), "8000 kbit/s");
    rig.set_link_rate(3'000'000);
    EXPECT_EQ(rig.await_detail("bitrate"), "2600 kbit/s");
    rig.show(kSmall, 0xff00ff);
    rig.sink->await_pictures(5);
    rig.finish();
    EXPECT_EQ(rig.trace().of("ENCODE_COMPLETE").back().rate_kbps, 2600U);
}

}  // namespace
}  // namespace castport::test
