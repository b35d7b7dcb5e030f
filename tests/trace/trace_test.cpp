// SPDX-License-Identifier: MIT
// `castport trace`, through the program.
#include <sstream>

#include "tests/trace/fixture.h"

namespace castport::test {
namespace {

// A trace from steps like "encode:7.1", which is frame 7, part 1. Each slice has 100 bytes, and
// "size2" gives the size of two. The first step is on line 2.
std::string script(const std::string& steps) {
    const std::map<std::string, std::string> rows{
        {"start", "FRAME_START,@,0,0,0"},
        {"convert", "COLOR_CONVERT_COMPLETE,@,50,0,0"},
        {"encode", "ENCODE_COMPLETE,@,70,8000,100"},
        {"send", "CHUNK_SENT,@,0,0,100"},
        {"drop", "FRAME_DROPPED,@,0,0,0"},
        {"intra", "DRIVER_DEFINED_1,@,0,0,0"},
        {"size", "DRIVER_DEFINED_2,@,0,0,100"},
        {"size2", "DRIVER_DEFINED_2,@,0,0,200"},
        {"repeat", "REPEAT,@,0,0,10"},
        {"reset", "CHUNK_RESET"},
        {"gap", "ROWS_LOST"},
    };
    std::string csv = kFullHeader;
    std::istringstream words(steps);
    int time_us = 0;
    for (std::string word; words >> word; time_us += 100) {
        const size_t colon = word.find(':');
        const std::string id = word.substr(colon + 1);
        csv += std::to_string(time_us) + "," +
               replaced(rows.at(word.substr(0, colon)), "@",
                        id.find('.') == std::string::npos ? id + ",0" : replaced(id, ".", ",")) +
               "\n";
    }
    return csv;
}

TEST_F(TraceTool, TheSequencesThatWindowsDocumentsPass) {
    EXPECT_EQ(faults(kWholeFrame), "");
    EXPECT_EQ(faults(kWholeFrame + "4000,ENCODE_COMPLETE,101,0,500,15000\n4100,CHUNK_SENT,101,0\n"),
              "");
    EXPECT_EQ(faults(replaced(kWholeFrame, "3100,ENCODE_COMPLETE,101,0,1042,15000\n",
                              "3100,ENCODE_COMPLETE,101,1,1042,15000\n"
                              "3200,ENCODE_COMPLETE,101,0,400,15000\n3250,CHUNK_SENT,101,1,,\n")),
              "");
    EXPECT_EQ(faults(kWholeFrame + "4000,ENCODE_DRIVER_DEFINED_2,101,0,0,0\n"
                                   "4000,ENCODE_DRIVER_DEFINED_2,101,0,0,0\n"),
              "");
}

TEST_F(TraceTool, EverySequenceThatADriverMayReportPasses) {
    for (const char* steps : {
             "start:1 convert:1 encode:1.1",
             "start:1 encode:1.1 send:1.1 encode:1 send:1 size2:1 repeat:1",
             "start:1 convert:1.1 encode:1.1 convert:1 encode:1 send:1.1 send:1",
             "start:1 encode:1.1 encode:1 size2:1 send:1.1 encode:1.1 send:1 encode:1 size2:1 "
             "send:1.1 send:1",
             "start:1 convert:1 encode:1.1 reset drop:1.1 drop:1 size2:1 intra:1 encode:1.1 "
             "encode:1 size2:1 send:1.1 send:1",
             "start:1 drop:1 drop:2 start:3 encode:3 send:3",
             "start:1 encode:1 size:1 send:1 start:2 drop:2 start:3 intra:3 encode:3 size:3 send:3",
             "start:1 encode:1.1 gap send:4.2 encode:4 start:5 send:4 encode:5 size:5 send:5",
         })
        EXPECT_EQ(faults(script(steps)), "") << steps;
}

TEST_F(TraceTool, CHUNK1_NumbersOutOfOrderAreReported) {
    EXPECT_EQ(faults(script("start:1 encode:1.2")), "CHUNK1@3");
    EXPECT_EQ(faults(script("start:2 start:1")), "CHUNK1@3");
    EXPECT_EQ(faults(script("start:1099511627776")), "CHUNK1@2");
    EXPECT_EQ(faults(script("start:1 repeat:2")), "CHUNK1@3");
    EXPECT_EQ(faults(script("start:1 encode:1.1 send:1.1 start:2 encode:2")), "CHUNK1@2");
}

TEST_F(TraceTool, CHUNK2_WorkWithNoStartIsReported) {
    EXPECT_EQ(faults(script("convert:1 encode:1 send:1")), "CHUNK2@2");
    EXPECT_EQ(faults(script("gap start:5 drop:5 encode:6")), "CHUNK2@5");
}

TEST_F(TraceTool, CHUNK3_ALateDoubleOrUntimedConversionIsReported) {
    EXPECT_EQ(faults(script("start:1 encode:1 convert:1")), "CHUNK3@4");
    EXPECT_EQ(faults(script("start:1 convert:1 convert:1")), "CHUNK3@4");
    EXPECT_EQ(faults(replaced(kWholeFrame, "950", "0")), "CHUNK3@3");
}

TEST_F(TraceTool, CHUNK4_AMissingOrBareEncodeIsReported) {
    EXPECT_EQ(faults(script("start:1 send:1")), "CHUNK4@3");
    EXPECT_EQ(faults(replaced(kWholeFrame, "15000", "")), "CHUNK4@4");
    EXPECT_EQ(faults(replaced(kWholeFrame, "1042", "0")), "CHUNK4@4");
}

TEST_F(TraceTool, CHUNK5_AChunkSentTwiceOrNeverIsReported) {
    EXPECT_EQ(faults(script("start:1 encode:1 send:1 send:1")), "CHUNK5@5");
    EXPECT_EQ(faults(script("start:1 encode:1.1 encode:1 send:1")), "CHUNK5@3");
}

TEST_F(TraceTool, CHUNK6_AFrameThatVanishesOrReturnsIsReported) {
    EXPECT_EQ(faults(script("start:1 start:2 encode:2")), "CHUNK6@2");
    EXPECT_EQ(faults(script("start:1 start:2 start:3 intra:3 encode:3")), "CHUNK6@2CHUNK6@3");
    EXPECT_EQ(faults(script("start:1 drop:1 convert:1")), "CHUNK6@4");
}

TEST_F(TraceTool, CHUNK7_AReencodeOfAnotherShapeIsReported) {
    EXPECT_EQ(faults(script("start:1 encode:1 start:1")), "CHUNK7@4");
    EXPECT_EQ(faults(script("start:1 encode:1 encode:1.1 encode:1")), "CHUNK7@5");
    EXPECT_EQ(faults(script("start:1 encode:1 start:2 encode:2 encode:1")), "CHUNK7@6");
}

TEST_F(TraceTool, CHUNK8_AMisplacedOrWrongMarkIsReported) {
    EXPECT_EQ(faults(script("start:1 encode:1.1 size:1")), "CHUNK8@4");
    EXPECT_EQ(faults(script("start:1 encode:1 size2:1")), "CHUNK8@4");
    EXPECT_EQ(faults(script("start:1 encode:1 start:2 encode:2 size:2")), "CHUNK8@3");
    EXPECT_EQ(faults(script("start:1 encode:1.1 intra:1 encode:1 size2:1")), "CHUNK8@4");
}

TEST_F(TraceTool, CHUNK11_AResetWithNoIFrameIsReported) {
    EXPECT_EQ(faults(script("reset start:1 encode:1 size:1 send:1")), "CHUNK11@6");
}

TEST_F(TraceTool, CHUNK13_TimeThatRunsBackIsReportedWithItsLineInTheFile) {
    const Finished checked = trace("check", "Title\n\n" + replaced(kWholeFrame, "3300", "3000"));
    EXPECT_EQ(checked.status, 1);
    EXPECT_TRUE(contains(checked.out, "line 7: CHUNK13: CHUNK_SENT of frame 101 part 0"));
}

TEST_F(TraceTool, TheReportGivesPercentilesOfEachStage) {
    std::string csv = kWindowsHeader;
    for (int frame = 1; frame <= 100; ++frame) {
        const auto row = [&](int offset_us, const std::string& event) {
            csv += std::to_string(frame * 1000 + offset_us) + "," + event + "," +
                   std::to_string(frame) + ",0,5,900\n";
        };
        row(0, "FRAME_START");
        row(frame, "ENCODE_COMPLETE");
        row(frame + 7, "CHUNK_SENT");
    }
    const json figures = report(csv);
    const json& latency = figures.at("latency_us");
    EXPECT_EQ(latency.at("encode"), R"({"count":100,"p50":50,"p90":90,"p99":99,"max":100})"_json);
    EXPECT_EQ(latency.at("send").at("max"), 7);
    EXPECT_EQ(latency.at("total").at("p50"), 57);
    EXPECT_TRUE(latency.at("convert").at("p50").is_null());
    EXPECT_TRUE(figures.at("mean_kbps").is_null());
    EXPECT_EQ(figures.at("encoder_kbps"), 900);
}

TEST_F(TraceTool, TheReportCountsFramesAndBytes) {
    const json figures =
        report(script("start:1 encode:1 send:1 encode:1 send:1 repeat:1 start:2 encode:2.1 "
                      "drop:2.1 drop:2 start:3"));
    EXPECT_EQ(figures.at("frames_started"), 3);
    EXPECT_EQ(figures.at("frames_sent"), 1);
    EXPECT_EQ(figures.at("frames_dropped"), 1);
    EXPECT_EQ(figures.at("reencodes"), 1);
    EXPECT_EQ(figures.at("mean_kbps"), 210 * 8);  // in one millisecond
}

TEST_F(TraceTool, ASpreadsheetsSpellingsGiveTheSameResult) {
    const std::string tabs = replaced(kWholeFrame, ",", "\t");
    const json expected = report(kWholeFrame);
    EXPECT_EQ(expected.at("latency_us").at("total").at("max"), 2300);
    for (const std::string& csv : {
             "\xef\xbb\xbf" + kWholeFrame,
             "\xff\xfe" + utf16(tabs, false),
             "\xfe\xff" + utf16(tabs, true),
             utf16(kWholeFrame, false),
             replaced(kWholeFrame, "1042", "1.042E+03"),
             replaced(kWholeFrame, ",", " ; "),
             "sep=:\r\n" + replaced(kWholeFrame, ",", ":"),
             "\"" + replaced(replaced(kWholeFrame, ",", "\",\""), "\n", "\"\r\n\"") + "\"",
             replaced(kWholeFrame, "\n", "\r"),
             "Caf\xe9's 55\" TV; frame, part\n" + replaced(kWholeFrame, "\n", "\n\n,,,\n"),
             replaced(replaced(kWholeFrame, "1042", "1 042"), "15000", "\"15,000.00\""),
             std::string("Event,Rate_Kbps,note,PART,Frame,Time_us,processing_us\n"
                         "DXGK_MIRACAST_CHUNK_TYPE_FRAME_START,0,\"a,\n\"\"b\",0,101,1000,0\n"
                         "MIRACAST_CHUNK_TYPE_COLOR_CONVERT_COMPLETE,0,,0,101,2000,950\n"
                         "encode_complete,15000,,0,101,3100,1042\n"
                         "MIRACAST_STATISTIC_TYPE_CHUNK_SENT,,,0,101,3300"),
         })
        EXPECT_EQ(report(csv), expected) << csv;
}

TEST_F(TraceTool, AmbiguousOrInvalidInputIsRefusedWithItsLine) {
    const auto with = [](const char* value) { return replaced(kWholeFrame, "1042", value); };
    for (const auto& [csv, message] : std::map<std::string, std::string>{
             {with("1.042"), "line 4: processing_us '1.042' may be thousands or a fraction; write"},
             {with("\"1,042\""), "line 4: processing_us '1,042' may be thousands"},
             {with("1,042"), "line 4: 7 cells under 6 headings"},
             {with("1.43E+09"), "line 4: processing_us '1.43E+09' may have lost digits; format"},
             {with("-1"), "line 4: processing_us '-1' is not a whole number"},
             {with("4294967296"), "line 4: processing_us '4294967296' is too large"},
             {with("\"1"), "line 4: a quotation mark"},
             {kWindowsHeader + "1,\x1b[2J,1,0\n", "line 2: event '?[2J' is unknown"},
             {kWindowsHeader + "1,FRAME_START,,0\n", "line 2: FRAME_START has no frame"},
             {replaced(kWholeFrame, "part", "x"), "line 1: there is no part column"},
             {"frame," + kWholeFrame, "line 1: two columns are frame"},
             {kWindowsHeader, "no rows"},
             {"", "no header row"},
             {"PK\3\4", "save the trace as CSV"},
         }) {
        const Finished refused = trace("report", csv);
        EXPECT_EQ(refused.status, 1) << csv;
        EXPECT_TRUE(contains(refused.err, message));
    }
}

TEST_F(TraceTool, CompareSetsTwoTracesSideBySide) {
    const std::string slower = scratch_.write("b.csv", replaced(kWholeFrame, "3300", "3800"));
    EXPECT_TRUE(
        contains(trace("compare", kWholeFrame, {slower}).out, "2.300      2.800     +0.500"));
    const json both = json::parse(trace("compare", kWholeFrame, {slower, "--json"}).out);
    EXPECT_EQ(both.at("a"), report(kWholeFrame));
    EXPECT_EQ(both.at("b").at("latency_us").at("send").at("p50"), 700);
}

TEST_F(TraceTool, ExportGivesWorkAsSpansThatEndWhenItWasReported) {
    const json events = json::parse(trace("export", kWholeFrame).out).at("traceEvents");
    const auto encode = std::ranges::find_if(
        events, [](const json& event) { return event.at("name") == "ENCODE_COMPLETE"; });
    ASSERT_NE(encode, events.end());
    EXPECT_EQ(encode->at("ph"), "X");
    EXPECT_EQ(encode->at("ts"), 3100 - 1042);
    EXPECT_EQ(encode->at("dur"), 1042);
    EXPECT_EQ(events.back().at("ts"), 3300);
}

TEST_F(TraceTool, TextFromATraceIsEscapedInSvgAndJson) {
    const std::string csv = kFullHeader + "1,STATUS,,,,,,\"<script>&\"\"\\\x1b\xff\"\n";
    EXPECT_EQ(trace("report", csv, {"--svg", scratch_.path("t.svg")}).status, 0);
    EXPECT_TRUE(contains(scratch_.read("t.svg"), "&lt;script&gt;&amp;&quot;\\??"));
    EXPECT_EQ(
        json::parse(trace("export", csv).out).at("traceEvents").back().at("args").at("detail"),
        "<script>&\"\\??");
}

TEST_F(TraceTool, AnOutputNeverReplacesTheTrace) {
    EXPECT_TRUE(
        contains(trace("export", kWholeFrame, {"-o", scratch_.path("t.csv")}).err, "itself"));
    EXPECT_EQ(scratch_.read("t.csv"), kWholeFrame);
}

TEST_F(TraceTool, TheTimelineOfALongTraceStaysSmall) {
    std::string steps;
    for (int frame = 1; frame <= 20000; ++frame)
        steps += replaced("start:@ encode:@ send:@ ", "@", std::to_string(frame));
    EXPECT_EQ(trace("report", script(steps), {"--svg", scratch_.path("t.svg")}).status, 0);
    EXPECT_TRUE(contains(scratch_.read("t.svg"), "20000 frames sent"));
    EXPECT_LT(scratch_.read("t.svg").size(), 200'000U);
}

TEST_F(TraceTool, ARealSessionKeepsTheRules) {
    LoopbackSession session(
        {"--source", "test", "--mode", "640x480@60", "--trace", scratch_.path("real.csv")});
    session.sink.await_pictures(20);
    ASSERT_EQ(session.sink.finish(), 0) << session.output();
    ASSERT_EQ(session.cast.wait(), 0) << session.output();
    EXPECT_EQ(faults(scratch_.read("real.csv")), "");
    const json figures = report(scratch_.read("real.csv"));
    EXPECT_GT(figures.at("frames_sent"), 0);
    EXPECT_GT(figures.at("mean_kbps"), 0);
}

}  // namespace
}  // namespace castport::test
