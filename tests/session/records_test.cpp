// SPDX-License-Identifier: MIT
// The records of a session: the source's transcript and the sink's report.
#include <gtest/gtest.h>

#include "tests/session/offer.h"
#include "tests/support/media.h"
#include "tests/support/sink.h"
#include "tests/support/text.h"
#include "wfd/transcript.h"

namespace castport::test {
namespace {

TEST(Transcript, SecretsAreWithheldAndControlCharactersEscaped) {
    EXPECT_EQ(wfd::redact("RTSP/1.0 200 OK\r\nAuthorization: Basic\r\n YWJj\r\n\r\n"
                          "vendor_pin: 1234\r\nx_session_key: ff\r\nmapping: \x1b[2J\\\r\n"),
              "RTSP/1.0 200 OK\nAuthorization: (withheld)\n\nvendor_pin: (withheld)\n"
              "x_session_key: (withheld)\nmapping: \\x1b[2J\\x5c\n");
}

TEST(Transcript, CastSavesEveryMessageOfBothEnds) {
    const Scratch scratch;
    LoopbackSession session(
        {"--source", "test", "--transcript", scratch.path("transcript")},
        {"--m3", scratch.write("m3", Offer{.more = "intel_friendly_name: \x1b[2J\n"}.text())});
    session.sink.await_pictures(1);
    ASSERT_EQ(session.sink.finish(), 0);
    ASSERT_EQ(session.cast.wait(), 0);
    const std::string text = scratch.read("transcript");
    size_t at = 0;
    for (const char* part :
         {"s, sent\nOPTIONS * RTSP/1.0\n", "intel_friendly_name: \\x1b[2J\n",
          "wfd_trigger_method: SETUP", "s, received\nPLAY ", "received\nTEARDOWN "})
        EXPECT_NE(at = text.find(part, at), std::string::npos) << part << " in " << text;
}

TEST(Transcript, ABadPathIsReportedBeforeASinkConnects) {
    const Finished cast = run({"castport", "cast", "--listen", "127.0.0.1:0", "--source", "test",
                               "--transcript", "/nonexistent/transcript"});
    EXPECT_EQ(cast.status, 1);
    EXPECT_TRUE(contains(cast.err, "choose another place for the transcript")) << cast.err;
}

TEST(Report, TheSinksReportAgreesWithFfprobeAndTshark) {
    const Scratch scratch;
    const std::string report = scratch.path("report.json");
    LoopbackSession session(
        {"--source", "test", "--set", "keep-alive=100", "--set", "pts-lead=1500"},
        {"--m3", scratch.write("m3", Offer{.slices = 2}.text()), "--report", report});
    session.sink.await_pictures(10);
    session.sink.send("idr");
    await(session.sink, "idr");
    await(session.sink, "keep-alive");
    await(session.sink, "keep-alive");
    ASSERT_EQ(session.sink.finish(), 0);
    const auto ask = [&](const std::string& query) {
        const std::string line = run({"jq", "-cr", query, report}).out;
        return line.substr(0, line.find('\n'));
    };

    Fields video = stream_info(session.sink.recording(), "v:0");
    EXPECT_EQ(ask(".video.pictures"), video["nb_read_frames"]);
    EXPECT_EQ(ask(".video.level_idc"), video["level"]);
    EXPECT_EQ(ask(".stream.rtp_packets"),
              std::to_string(dissect(session.sink.capture(), "rtp", {"rtp.seq"}).size()));
    EXPECT_EQ(ask("[.stream | .pmt_pid, .pcr_pid, (.streams[] | .pid, .codec)]"),
              R"([256,4096,4113,"H.264",4352,"AAC"])");
    EXPECT_EQ(ask("[.video | .idr_pictures, .slices_per_picture.min, .slices_per_picture.max]"),
              "[2,2,2]");
    EXPECT_NEAR(std::stod(ask(".delays.pts_lead_ms.median")), 1500, 500);
    EXPECT_EQ(
        ask(".timers | [.m1_ms, .m3_ms, .m4_ms, .m6_ms, .m7_ms, .m16_ms] | . == sort and all"),
        "true");
    EXPECT_EQ(ask("[.timers.session_timeout_s, .delays.idr_answer_ms.min >= 0]"), "[60,true]");
    EXPECT_EQ(ask(".transcript[0] | .from + .text"), "sourceOPTIONS * RTSP/1.0");
}

TEST(Report, WithoutAFileOnlyTheReportGoesToStandardOutput) {
    Cast cast({"--source", "test", "--mode", "640x360@30"});
    const Finished sink =
        run({"castport-sink", "--connect", cast.address(), "--report", "--frames", "3"});
    EXPECT_EQ(sink.status, 0) << sink.err;
    EXPECT_TRUE(sink.out.starts_with("session\n  source ")) << sink.out;
    EXPECT_TRUE(contains(sink.out, "640x360@30 CBP")) << sink.out;
    EXPECT_TRUE(contains(sink.out, "ms, from the sink\nSETUP ")) << sink.out;
}

}  // namespace
}  // namespace castport::test
