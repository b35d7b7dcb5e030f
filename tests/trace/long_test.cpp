// SPDX-License-Identifier: MIT
// Traces that are longer than what the tools hold in memory.
#include <filesystem>

#include "tests/trace/fixture.h"

namespace castport::test {
namespace {

using LongTrace = TraceTool;

std::string row(uint64_t time_us, const std::string& event, int frame) {
    return std::to_string(time_us) + "," + event + "," + std::to_string(frame) + ",0,5,900\n";
}

TEST_F(LongTrace, EarlyFaultsAndALateReencodeAreJudgedRightly) {
    std::string csv = kWindowsHeader + row(0, "FRAME_START", 1);
    for (const char* event : {"FRAME_START", "ENCODE_COMPLETE"})
        csv += row(0, event, 2);
    for (const char* event : {"FRAME_START", "ENCODE_COMPLETE", "CHUNK_SENT"})
        csv += row(0, event, 3);
    for (int frame = 4; frame < 50'000; ++frame)
        csv += row(frame, "FRAME_START", frame) + row(frame, "FRAME_DROPPED", frame);
    csv += row(50'000, "ENCODE_COMPLETE", 3) + row(50'000, "CHUNK_SENT", 3);
    EXPECT_EQ(faults(csv), "CHUNK6@2CHUNK5@4");
    const json figures = report(csv);
    EXPECT_EQ(figures.at("reencodes"), 1);
    EXPECT_EQ(figures.at("frames_dropped"), 49'996);
    EXPECT_EQ(report("\xfe\xff" + utf16(replaced(csv, "\n", "\r\n"), true)), figures);
}

TEST_F(LongTrace, PercentilesOfManyDifferentValuesStayClose) {
    constexpr int kFrames = 100'000;
    std::string csv = kWindowsHeader;
    for (int frame = 1; frame <= kFrames; ++frame) {
        const uint64_t start_us = uint64_t{1'000'000} * frame;
        csv += row(start_us, "FRAME_START", frame) + row(start_us, "ENCODE_COMPLETE", frame) +
               row(start_us + 7 * frame, "CHUNK_SENT", frame);
    }
    const json total = report(csv).at("latency_us").at("total");
    EXPECT_EQ(total.at("count"), kFrames);
    EXPECT_NEAR(total.at("p50").get<int>(), 350'000, 35);
    EXPECT_NEAR(total.at("p99").get<int>(), 693'000, 70);
    EXPECT_EQ(total.at("max"), 700'000);
}

TEST_F(LongTrace, APipeIsReadToo) {
    const std::string path = scratch_.write("piped.csv", kWholeFrame);
    for (const char* command : {"report", "check", "export"}) {
        EXPECT_EQ(run({"sh", "-c", "cat \"$0\" | castport trace $1 /dev/stdin", path, command}).out,
                  trace(command, kWholeFrame).out);
    }
}

TEST_F(LongTrace, WhatIsPastALimitIsRefusedByName) {
    const std::string huge = scratch_.write("huge.csv", kWholeFrame);
    std::filesystem::resize_file(huge, (uint64_t{64} << 30) + 1);
    const Finished refused = run({"castport", "trace", "report", "--json", huge});
    EXPECT_EQ(refused.status, 1);
    EXPECT_TRUE(
        contains(json::parse(refused.out).at("error").get<std::string>(), "limit of 64 GiB"));
    EXPECT_TRUE(contains(trace("check", kWholeFrame + std::string(3 << 20, 'x')).err,
                         "line 6: a row is over the limit of 1 MiB"));
}

TEST_F(LongTrace, ATraceThatIsBadAtItsEndLeavesAnEarlierExportAlone) {
    const std::string output = scratch_.write("t.json", "earlier");
    EXPECT_EQ(trace("export", kWholeFrame + "x,CHUNK_SENT,1,0\n", {"-o", output}).status, 1);
    EXPECT_EQ(scratch_.read("t.json"), "earlier");
}

}  // namespace
}  // namespace castport::test
