// SPDX-License-Identifier: MIT
// The source's session against scripted bytes, and against the sink's session.
#include "tests/wfd/scripted.h"
#include "wfd/sink_session.h"

namespace castport::wfd {
namespace {

TEST_F(Scripted, M1ToM7AreAsTheSpecificationWritesThem) {
    EXPECT_EQ(source_.take_output(), request("OPTIONS", 1, kRequire));
    EXPECT_EQ(feed(ok(1, "Public: org.wfa.wfd1.0, GET_PARAMETER, SET_PARAMETER\r\n")), "");
    EXPECT_EQ(feed(request("OPTIONS", 1, kRequire)),
              ok(1,
                 "Public: org.wfa.wfd1.0, SETUP, TEARDOWN, PLAY, PAUSE, GET_PARAMETER, "
                 "SET_PARAMETER\r\n") +
                  request("GET_PARAMETER", 2, "", SinkCapabilities::query().to_string()));
    feed(ok(2, "", kOffer));
    EXPECT_TRUE(next<Source::Capabilities>(source_).sink.video.codecs.at(0).modes.contains(
        k720p.video.mode));

    ASSERT_TRUE(source_.select_format(k720p, now_));
    EXPECT_EQ(source_.take_output(),
              request("SET_PARAMETER", 3, "",
                      "wfd_video_formats: 00 00 01 01 00000020 00000000 00000000 00 0000 0000 00 "
                      "none none\r\n"
                      "wfd_audio_codecs: LPCM 00000002 00\r\n"
                      "wfd_content_protection: none\r\n"
                      "wfd_presentation_URL: rtsp://10.0.0.1/wfd1.0/streamid=0 none\r\n"
                      "wfd_client_rtp_ports: RTP/AVP/UDP;unicast 19000 0 mode=play\r\n"));
    EXPECT_EQ(feed(ok(3)), request("SET_PARAMETER", 4, "", "wfd_trigger_method: SETUP\r\n"));
    EXPECT_EQ(next<Source::FormatAccepted>(source_).format, k720p);
    EXPECT_EQ(feed(ok(4) + kSetup),
              ok(2,
                 "Session: 10000042;timeout=60\r\n"
                 "Transport: RTP/AVP/UDP;unicast;client_port=19000;server_port=5004\r\n"));
    EXPECT_EQ(feed(request("PLAY", 3, kSession)), ok(3, kSession));
    EXPECT_EQ(next<Source::Playing>(source_).client_ports, rtsp::PortPair{19000});
}

TEST_F(Scripted, M2MayPrecedeTheReplyToM1WhichMayHaveTheWrongCSeq) {
    EXPECT_TRUE(feed(request("OPTIONS", 1)).starts_with("RTSP/1.0 200"));
    EXPECT_TRUE(feed(ok(99)).starts_with("GET_PARAMETER"));
}

TEST_F(Scripted, M6WithoutAPortUsesThePortFromM3) {
    negotiate();
    feed(request("SETUP", 2) + request("PLAY", 3));
    EXPECT_EQ(next<Source::Playing>(source_).client_ports.rtp, 19000);
}

TEST_F(Scripted, M6OverTcpIsRefused) {
    negotiate();
    EXPECT_TRUE(
        feed(request("SETUP", 2, "Transport: RTP/AVP/TCP\r\n")).starts_with("RTSP/1.0 461"));
    expect_end(EndCause::ProtocolError,
               "the TV names no UDP port for RTP; its transport is 'RTP/AVP/TCP'");
}

TEST_F(Scripted, M7BeforeM6IsRefusedAndTheSessionGoesOn) {
    negotiate();
    EXPECT_TRUE(feed(request("PLAY", 2)).starts_with("RTSP/1.0 455"));
    feed(kSetup + request("PLAY", 3));
    EXPECT_EQ(source_.state(), Source::State::Playing);
}

TEST_F(Scripted, M9AndM13AreAnsweredAndReported) {
    play();
    EXPECT_EQ(feed(request("SET_PARAMETER", 4, kSession, "wfd_idr_request\r\n")), ok(4));
    next<Source::IdrRequested>(source_);
    EXPECT_EQ(feed(request("PAUSE", 5, kSession)), ok(5, kSession));
    next<Source::Paused>(source_);
}

TEST_F(Scripted, AVendorsParameterIsAcceptedAndAnUnknownMethodIsNot) {
    play();
    EXPECT_EQ(feed(request("SET_PARAMETER", 4, "", "vendor_volume: 3\r\n")), ok(4));
    EXPECT_TRUE(feed(request("RECORD", 5)).starts_with("RTSP/1.0 405"));
    EXPECT_FALSE(source_.take_event());
}

TEST_F(Scripted, M16ComesEveryTenSecondsUntilOneGoesUnanswered) {
    play();
    for (const int sequence : {5, 6}) {
        EXPECT_EQ(wait(), 10s);
        EXPECT_EQ(source_.take_output(), request("GET_PARAMETER", sequence, kSession));
        feed(ok(sequence));
    }
    EXPECT_EQ(wait(), 10s);
    EXPECT_EQ(wait(), 10s);
    EXPECT_EQ(wait(), 10s);
    expect_end(EndCause::KeepAliveMissing,
               "the TV stopped responding: no answer to a keep-alive within 20 s");
}

// TCP retransmits after 0.2, 0.6, 1.4, 3, 6.2 and 12.6 s.
TEST_F(Scripted, ARequestOutlastsAnOutageOfEightSecondsThatBeginsJustBeforeIt) {
    play();
    wait();
    source_.advance(now_ += 12600ms);
    feed(ok(5));
    ASSERT_TRUE(source_.select_format(k360p, now_));
    source_.advance(now_ += 12600ms);
    feed(ok(6));
    next<Source::FormatAccepted>(source_);
    EXPECT_FALSE(source_.take_event());
}

TEST_F(Scripted, ATeardownTriggerFromTheSinkEndsTheSessionNormally) {
    play();
    EXPECT_EQ(feed(request("SET_PARAMETER", 4, "", "wfd_trigger_method: teardown\r\n")),
              ok(4) + request("TEARDOWN", 5, kSession));
    expect_end(EndCause::PeerTeardown, "the TV ended the session");
}

TEST_F(Scripted, ARefusedM3IsAskedAgainWithFewerNames) {
    const auto refuse = [&](int sequence) {
        return feed(message("RTSP/1.0 451 Parameter Not Understood", sequence, "", ""));
    };
    feed(ok(1) + request("OPTIONS", 1, kRequire));
    const std::string mandatory =
        "wfd_video_formats\r\nwfd_audio_codecs\r\nwfd_client_rtp_ports\r\n";
    EXPECT_EQ(refuse(2), request("GET_PARAMETER", 3, "",
                                 mandatory + "wfd_display_edid\r\nwfd_connector_type\r\n"
                                             "wfd_standby_resume_capability\r\n"));
    EXPECT_EQ(refuse(3), request("GET_PARAMETER", 4, "", mandatory));
    EXPECT_FALSE(source_.take_event());
    refuse(4);
    expect_end(EndCause::ProtocolError, "the TV refused M3 (capabilities) with status 451");
}

TEST_F(Scripted, AnyMessageCountsAsAKeepAliveReply) {
    play();
    wait();
    now_ += 1s;
    feed(request("GET_PARAMETER", 4));
    wait();
    EXPECT_EQ(source_.state(), Source::State::Playing);
}

TEST_F(Scripted, ATeardownEndsInTimeThoughTheSinkIgnoresIt) {
    play();
    source_.teardown(now_);
    EXPECT_EQ(source_.take_output(),
              request("SET_PARAMETER", 5, kSession, "wfd_trigger_method: TEARDOWN\r\n"));
    EXPECT_EQ(wait(), 1500ms);
    expect_end(EndCause::ClosedByUs, "the session was closed; the TV did not confirm it");
}

TEST_F(Scripted, ASilentPeerTimesOut) {
    EXPECT_EQ(wait(), 5s);
    expect_end(EndCause::Timeout,
               "the peer does not speak Wi-Fi Display: no answer to M1 (OPTIONS) within 5 s");
}

TEST_F(Scripted, ASinkThatNeverSendsSetupTimesOut) {
    negotiate();
    wait();
    expect_end(EndCause::Timeout, "the TV did not send M6 (SETUP) within 11 s");
}

TEST_F(Scripted, ASinkThatHangsUpIsLost) {
    play();
    source_.connection_closed();
    expect_end(EndCause::ConnectionLost, "the TV closed the connection without a teardown");
}

TEST_F(Scripted, GarbageInASessionEndsIt) {
    play();
    feed("\x01\x02");
    expect_end(EndCause::ProtocolError, "the TV sent binary data instead of RTSP");
}

TEST(PeerWithAnotherProtocol, IsIdentifiedInTheMessage) {
    for (const auto& [bytes, evidence] : std::initializer_list<std::pair<std::string, std::string>>{
             {"GET / HTTP/1.1\r\n", "it sent HTTP instead of RTSP"},
             {"OPTIONS rtsp://host/a RTSP/1.0\r\nCSeq: 1\r\n\r\n", "it is a plain RTSP client"},
             {request("DESCRIBE", 1), "it is a plain RTSP client, which sent 'DESCRIBE'"},
             {ok(1, "Public: DESCRIBE, SETUP\r\n"), "it is a plain RTSP server"},
             {"RTSP/1.0 551 No\r\n\r\n", "it answered OPTIONS with status 551"}}) {
        Source source({});
        source.start({});
        source.receive(bytes, {});
        const auto ended = next<Ended>(source);
        EXPECT_EQ(ended.cause, EndCause::NotWifiDisplay);
        EXPECT_EQ(ended.message, "the peer does not speak Wi-Fi Display: " + evidence);
    }
}

class BothEnds : public testing::Test {
protected:
    void SetUp() override {
        sink_.start(now_);
        source_.start(now_);
        exchange();
        next<Source::Capabilities>(source_);
    }
    // Delivers one byte at a time in each direction, so that requests cross in transit.
    void exchange() {
        constexpr int kMaxBytes = 100'000;
        std::string down;
        std::string up;
        for (int i = 0; i < kMaxBytes; ++i) {
            down += source_.take_output();
            up += sink_.take_output();
            if (down.empty() && up.empty())
                return;
            sink_.receive(down.substr(0, 1), now_);
            source_.receive(up.substr(0, 1), now_);
            down.erase(0, 1);
            up.erase(0, 1);
        }
        FAIL() << "the two ends never stop sending";
    }
    void select(const Format& format, FormatChangeTiming timing = {}) {
        ASSERT_TRUE(source_.select_format(format, now_, timing));
        exchange();
    }
    void play() {
        select(k720p);
        EXPECT_EQ(next<Source::FormatAccepted>(source_).format, k720p);
        EXPECT_EQ(next<SinkSession::FormatAccepted>(sink_).format, k720p);
        expect_playing();
    }
    void expect_playing() {
        exchange();
        EXPECT_EQ(next<Source::Playing>(source_).client_ports, (rtsp::PortPair{6000, 6001}));
        EXPECT_EQ(next<SinkSession::Playing>(sink_).server_ports, (rtsp::PortPair{5004, 5005}));
    }

    Time now_;
    Source source_{{.local_address = "10.0.0.1", .server_ports = {5004, 5005}}};
    SinkSession sink_{{.offer = Parameters::parse(kOffer).value(), .client_ports = {6000, 6001}}};
};

TEST_F(BothEnds, MODE6_AnotherFormatCanFollowARefusedFormat) {
    select({{{1920, 1080, 60}}});
    EXPECT_EQ(next<Source::FormatRefused>(source_).message,
              "the TV refused 1920x1080@60 with status 303 'wfd_video_formats: 415'");
    next<SinkSession::FormatRefused>(sink_);
    play();
}

TEST_F(BothEnds, MODE6_TheFormatChangesWithoutANewSetup) {
    play();
    select(k360p, {90000, 90000});
    EXPECT_EQ(next<Source::FormatAccepted>(source_).format, k360p);
    EXPECT_EQ(next<SinkSession::FormatAccepted>(sink_).timing, (FormatChangeTiming{90000, 90000}));
    EXPECT_FALSE(sink_.take_event());
    EXPECT_EQ(source_.state(), Source::State::Playing);
}

TEST_F(BothEnds, TheSourcePausesAndResumes) {
    play();
    source_.pause(now_);
    exchange();
    next<Source::Paused>(source_);
    next<SinkSession::Paused>(sink_);
    source_.play(now_);
    expect_playing();
}

TEST_F(BothEnds, EitherEndAsksForStandbyAndWakes) {
    play();
    source_.standby(now_);
    exchange();
    EXPECT_FALSE(next<Source::Standby>(source_).by_sink);
    EXPECT_FALSE(next<SinkSession::Standby>(sink_).by_sink);
    source_.play(now_);
    expect_playing();

    ASSERT_TRUE(sink_.standby(now_));
    exchange();
    EXPECT_TRUE(next<Source::Standby>(source_).by_sink);
    EXPECT_TRUE(next<SinkSession::Standby>(sink_).by_sink);
    ASSERT_TRUE(sink_.play(now_));
    expect_playing();
}

TEST_F(BothEnds, TheSinkReportsItsMonitor) {
    EXPECT_FALSE(sink_.report_connector(std::nullopt, now_));
    play();
    ASSERT_TRUE(sink_.report_connector(std::nullopt, now_));
    ASSERT_TRUE(sink_.report_connector(ConnectorType::Dvi, now_));
    exchange();
    EXPECT_EQ(next<Source::ConnectorChanged>(source_).type, std::nullopt);
    EXPECT_EQ(next<Source::ConnectorChanged>(source_).type, ConnectorType::Dvi);
}

TEST_F(BothEnds, KeepAlivesHoldASessionAndTheirAbsenceEndsIt) {
    play();
    for (int i = 0; i < 20; ++i) {
        now_ += 10s;
        source_.advance(now_);
        sink_.advance(now_);
        exchange();
        next<SinkSession::KeepAlive>(sink_);
    }
    sink_.advance(now_ + 60s);
    EXPECT_EQ(next<Ended>(sink_).cause, EndCause::KeepAliveMissing);
}

TEST_F(BothEnds, TheSourceTearsDown) {
    play();
    source_.teardown(now_);
    exchange();
    EXPECT_EQ(next<Ended>(source_).cause, EndCause::ClosedByUs);
    EXPECT_EQ(next<Ended>(sink_).cause, EndCause::PeerTeardown);
}

TEST_F(BothEnds, TheSinkTearsDown) {
    play();
    sink_.teardown(now_);
    exchange();
    EXPECT_EQ(next<Ended>(source_).cause, EndCause::PeerTeardown);
    EXPECT_EQ(next<Ended>(sink_).cause, EndCause::ClosedByUs);
}

TEST_F(BothEnds, BothTearDownAtOnce) {
    play();
    source_.teardown(now_);
    sink_.teardown(now_);
    exchange();
    EXPECT_TRUE(next<Ended>(source_).orderly());
    EXPECT_TRUE(next<Ended>(sink_).orderly());
}

}  // namespace
}  // namespace castport::wfd
