// SPDX-License-Identifier: MIT
// The reported behaviour of real sinks, R2, the vendors' extensions, and the limits on messages.
#include "tests/support/text.h"
#include "tests/wfd/scripted.h"
#include "wfd/negotiation.h"

namespace castport::wfd {
namespace {

using castport::test::contains;
using Interop = Scripted;

SinkCapabilities sink_of(const std::string& reply) {
    return SinkCapabilities::from(Parameters::parse(reply).value());
}

std::string formats_of(const std::string& reply, const SourceLimits& limits = {}) {
    const auto formats = negotiate_video(sink_of(reply), limits);
    std::string text;
    for (const VideoFormat& format : formats.value_or(std::vector<VideoFormat>()))
        text += format.to_string() + "\n";
    return formats ? text : formats.error().message;
}

const std::string kR1 = "wfd_video_formats: 00 00 01 10 00000080 0 0 00 0010 0003 00 none none\n";

TEST(Release2, TheR2LineAddsModesButR1IsUsedForModesInBothLines) {
    EXPECT_EQ(
        formats_of(kR1 +
                   "wfd2_video_formats: 00 01 01 0040 000000080180 000200000000 0 00 0 0 0 00"),
        "3840x2160@30 CBP level 5.1, 1 slice, R2\n"
        "1920x1080@60 CBP level 4.2, 1 slice, R2\n"
        "1920x1080@30 CBP level 4.2, 4 slices\n"
        "2560x1600@60 CBP level 5.1, 1 slice, R2\n");
}

TEST(Release2, R2BitsAreIgnoredInTheR1Line) {
    EXPECT_EQ(formats_of("wfd_video_formats: 00 00 01 f0 00080080 c0000000 fffff000"),
              "1920x1080@30 CBP level 4.2, 1 slice\n");
}

TEST(Release2, TheEncodersSpeedRemovesModesAndTheBitRateRanksThem) {
    const std::string reply = "wfd2_video_formats: 00 01 01 0080 000000280100 0 0 00 0 0 0 00";
    EXPECT_EQ(formats_of(reply, {.max_pixels_per_second = 250'000'000,
                                 .preferred_pixels_per_second = 160'000'000}),
              "1920x1080@60 CBP level 4.2, 1 slice, R2\n3840x2160@30 CBP level 5.1, 1 slice, R2\n");
}

TEST(Release2, HevcEntriesAreIgnored) {
    EXPECT_EQ(
        formats_of(
            "wfd2_video_formats: 00 02 01 0010 100 0 0 00 0 0 0, 01 01 0010 20 0 0 00 0 0 0 00"),
        "1280x720@30 CBP level 4.2, 1 slice, R2\n");
    EXPECT_EQ(formats_of("wfd2_video_formats: 00 02 01 0010 100 0 0 00 0 0 0 00"),
              "no common mode: the TV offers no H.264 video format");
}

TEST(Release2, CanBeTurnedOff) {
    EXPECT_EQ(formats_of(kR1 + "wfd2_video_formats: 00 01 01 0010 100 0 0 00 0 0 0 00",
                         {.latest_release = Release::R1}),
              "1920x1080@30 CBP level 4.2, 4 slices\n");
}

TEST_F(Interop, M4NamesAnR2FormatInR2sLinesAndTheProfileThatWasOffered) {
    const std::string reply =
        "wfd2_video_formats: 40 01 04 0080 000000000100 0 0 10 0000 001f 11 00\r\n"
        "wfd2_audio_codecs: LPCM 000001ff 00\r\n";
    feed(ok(1) + request("OPTIONS", 1, kRequire) + ok(2, "", reply));
    const SinkCapabilities sink = next<Source::Capabilities>(source_).sink;
    ASSERT_TRUE(source_.select_format(
        {negotiate_video(sink, {})->front(), negotiate_audio(sink, {})}, now_));
    const std::string m4 = source_.take_output();
    EXPECT_TRUE(
        contains(m4,
                 "wfd2_video_formats: 00 01 04 0010 000000000100 000000000000 000000000000 00 "
                 "0000 0000 00 00\r\nwfd2_audio_codecs: LPCM 00000002 00\r\n"))
        << m4;
    EXPECT_FALSE(contains(m4, "wfd_video_formats"));
    EXPECT_FALSE(contains(m4, "wfd_audio_codecs"));
}

TEST(Offers, TheNativeModeIsIgnoredAndTheMaximumSizeAppliesOnlyOnRequest) {
    const std::string reply = "wfd_video_formats: 00 01 03 1f 000000a0 0 0 00 0 0 0 0500 02d0";
    EXPECT_EQ(formats_of(reply),
              "1920x1080@30 CBP level 4.2, 1 slice\n1280x720@30 CBP level 4.2, 1 slice\n");
    EXPECT_EQ(formats_of(reply, {.obeys_max_size = true}), "1280x720@30 CBP level 4.2, 1 slice\n");
}

TEST(Offers, ACodecWithoutModesIsNotOffered) {
    const SourceLimits source{.audio = {kAacStereo, kLpcmStereo}};
    EXPECT_EQ(
        negotiate_audio(sink_of("wfd_audio_codecs: AAC 00000000 00,LPCM 00000002 00"), source),
        kLpcmStereo);
    EXPECT_EQ(negotiate_audio(sink_of("wfd_audio_codecs: none"), source), kLpcmStereo);
    EXPECT_EQ(negotiate_audio(sink_of("wfd2_audio_codecs: AAC 00000001 00"), source), kAacStereo);
}

TEST_F(Interop, HdcpIsNeverAskedFor) {
    EXPECT_FALSE(contains(feed(ok(1) + request("OPTIONS", 1)), "content_protection"));
}

TEST_F(Interop, SetupMayPrecedeTheTriggersReplyAndHaveAnyUrlOrCSeq) {
    feed(ok(1) + request("OPTIONS", 301) + ok(2, "", kOffer));
    next<Source::Capabilities>(source_);
    ASSERT_TRUE(source_.select_format(k720p, now_));
    feed(ok(3));
    EXPECT_TRUE(contains(feed("SETUP rtsp://x.x.x.x:x/wfd1.0/streamid=0 RTSP/1.0\r\nCseq: 0\r\n"
                              "transport: RTP/AVP;unicast;client_port=19002-19003\r\n\r\n"),
                         "client_port=19002-19003;server_port=5004-5005\r\n"));
    feed(ok(4) + request("PLAY", 100, "Session: wrong\r\n"));
    EXPECT_EQ(source_.state(), Source::State::Playing);
}

TEST_F(Interop, PlayMayComeLongAfterSetupWhileKeepAlivesGoOn) {
    negotiate();
    feed(kSetup);
    EXPECT_EQ(wait(), 10s);
    EXPECT_EQ(source_.take_output(), request("GET_PARAMETER", 5, kSession));
    feed(ok(5, "Session: 7;timeout=30\r\n"));
    source_.advance(now_ += 9s);
    feed(request("PLAY", 3));
    next<Source::Playing>(source_);
}

TEST_F(Interop, KeepAlivesCanBeTurnedOff) {
    source_.set_keep_alive(0s);
    play();
    EXPECT_EQ(source_.deadline(), std::nullopt);
}

TEST(Handshake, M1CanBeDelayed) {
    Source source({.timers = {.first_message = 500ms}});
    source.start({});
    EXPECT_EQ(source.take_output(), "");
    source.advance(Time() + 500ms);
    EXPECT_TRUE(source.take_output().starts_with("OPTIONS"));
}

TEST_F(Interop, LowLatencyAndTheFullScreenAreAskedForAfterPlayAndMayGoUnanswered) {
    EXPECT_TRUE(
        play("microsoft_latency_management_capability: supported\r\n"
             "wfd_sec_low_latency_mode: off\r\nwfd_sec_view_mode: multi\r\n")
            .ends_with(request("SET_PARAMETER", 5, kSession,
                               "microsoft_latency_management_capability: low\r\n"
                               "wfd_sec_low_latency_mode: on\r\nwfd_sec_view_mode: full\r\n")));
    EXPECT_EQ(wait(), 5s);
    EXPECT_EQ(source_.state(), Source::State::Playing);
}

TEST_F(Interop, LowLatencyCanBeTurnedOff) {
    source_.set_latency_mode(std::nullopt, {});
    EXPECT_FALSE(contains(play("wfd_sec_low_latency_mode: off\r\n"), "SET_PARAMETER"));
}

TEST_F(Interop, MicrosoftsRtcpGetsASecondServerPort) {
    EXPECT_TRUE(
        contains(play("microsoft_rtcp_capability: supported\r\n"), "server_port=5004-5005"));
}

TEST_F(Interop, MicrosoftsFormatChangeNeedsNoRtsp) {
    play("microsoft_format_change_capability: supported\r\n");
    ASSERT_TRUE(source_.select_format(k360p, now_));
    EXPECT_EQ(source_.take_output(), "");
    EXPECT_EQ(next<Source::FormatAccepted>(source_).format, k360p);
}

TEST_F(Interop, ATeardownsReasonIsExplained) {
    play();
    feed(request("TEARDOWN", 4, "", "microsoft_teardown_reason: C00D36CB bad \x1b[2J\r\n"));
    const Ended ended = next<Ended>(source_);
    EXPECT_FALSE(ended.orderly());
    EXPECT_TRUE(contains(ended.message, "it cannot decode the stream"));
    EXPECT_FALSE(contains(ended.message, "\x1b"));
}

TEST_F(Interop, AVendorsOwnReasonIsQuotedAndOrderly) {
    play();
    feed(request("TEARDOWN", 4, "", "microsoft_teardown_reason: A0000001 Input changed\r\n"));
    const Ended ended = next<Ended>(source_);
    EXPECT_TRUE(ended.orderly());
    EXPECT_TRUE(contains(ended.message, "Input changed"));
}

TEST_F(Interop, ThirtyIdrRequestsASecondAreAcceptedButAFloodIsNot) {
    play();
    const std::string idr = request("SET_PARAMETER", 9, "", "wfd_idr_request\r\n");
    for (int i = 0; i < 2000; ++i) {
        source_.receive(idr, now_ += 33ms);
        next<Source::IdrRequested>(source_);
    }
    for (int i = 0; i < 501; ++i)
        feed(ok(77));
    expect_end(EndCause::ProtocolError, "the TV sent more than 50 messages a second");
}

TEST_F(Interop, AReplyThatArrivesSlowlyStillTimesOut) {
    feed(ok(1) + request("OPTIONS", 1) + "RTSP/1.0 200 OK\r\nContent-Length: 9000\r\n\r\n");
    for (int second = 0; second < 5; ++second) {
        feed("x");
        source_.advance(now_ += 1s);
    }
    expect_end(EndCause::Timeout, "the TV did not answer M3 (capabilities) within 5 s");
}

}  // namespace
}  // namespace castport::wfd
