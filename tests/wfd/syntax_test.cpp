// SPDX-License-Identifier: MIT
// RTSP's framing and the parameters in its bodies.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "wfd/capabilities.h"
#include "wfd/rtsp.h"
#include "wfd/sink_session.h"

namespace castport::wfd {
namespace {

using namespace std::string_literals;

const std::string kIdrRequest =
    "SET_PARAMETER rtsp://localhost/wfd1.0 RTSP/1.0\r\nCSeq: 7\r\n"
    "Content-Type: text/parameters\r\nContent-Length: 17\r\n\r\nwfd_idr_request\r\n";
const std::string kOk = "RTSP/1.0 200 OK\r\nCSeq: 2\r\n\r\n";

// Each message in canonical form, then the failure if there is one.
std::string reframe(std::string_view bytes, size_t step = 1 << 20) {
    rtsp::Parser parser;
    std::string text;
    for (size_t at = 0; at < bytes.size(); at += step) {
        parser.feed(bytes.substr(at, step));
        // A message has at least one byte, which limits their number.
        for (size_t messages = 0; messages <= bytes.size(); ++messages) {
            const auto next = parser.next();
            if (!next)
                return text + next.error().message;
            const auto& message = *next;
            if (!message)
                break;
            text += message->serialize();
        }
    }
    return text;
}

SinkCapabilities read_sink(std::string_view body) {
    return SinkCapabilities::from(Parameters::parse(body).value());
}

TEST(Rtsp, FindsMessagesHoweverTheyAreSplitOrJoined) {
    const std::string bytes = kOk + kIdrRequest + kIdrRequest + kOk;
    for (size_t step = 1; step <= bytes.size(); ++step)
        ASSERT_EQ(reframe(bytes, step), bytes) << step;
}

TEST(Rtsp, ReadsSloppyMessages) {
    EXPECT_EQ(reframe("rtsp/1.0 200\nCSeq:2  \nno colon\n\n"), kOk);
    EXPECT_EQ(reframe("SET_PARAMETER  rtsp://localhost/wfd1.0 RTSP/1.0\r\nCSeq: 7\r\n"
                      "content-length:  17\r\n\r\nwfd_idr_request\r\n\0\r\n"s +
                      kOk),
              kIdrRequest + kOk);
    const rtsp::Message message{.headers = {{"CSEQ", "3"}}};
    EXPECT_EQ(message.header("CSeq"), "3");
}

TEST(Rtsp, SaysWhatCameInsteadOfRtsp) {
    EXPECT_EQ(reframe("GET / HTTP/1.1\r\n"), "HTTP instead of RTSP");
    EXPECT_EQ(reframe("SSH-2.0-x\xff\r\n"), "'SSH-2.0-x?' instead of RTSP");
    EXPECT_EQ(reframe("\x16\x03\x01"), "binary data instead of RTSP");
    EXPECT_EQ(reframe("RTSP/1.0 0 OK\r\n"), "'RTSP/1.0 0 OK' instead of RTSP");
}

TEST(Rtsp, LimitsLinesHeadersAndBodies) {
    const std::string start = "RTSP/1.0 200 OK\r\n";
    EXPECT_EQ(reframe(std::string(5000, 'a'), 100), "a line of more than 4096 bytes");
    EXPECT_EQ(reframe(start + "Content-Length: 262145\r\n"),
              "a body of 262145 bytes; the limit is 262144");
    EXPECT_EQ(reframe(start + "Content-Length: -1\r\n"), "the malformed Content-Length '-1'");
    std::string headers;
    for (int i = 0; i < 65; ++i)
        headers += "a: b\r\n";
    EXPECT_EQ(reframe(start + headers), "more than 64 headers");
}

TEST(Rtsp, FindsThePortsOfATransport) {
    const auto ports = [](std::string_view fields) {
        return rtsp::transport_ports("RTP/AVP/UDP;unicast;" + std::string(fields), "client_port");
    };
    EXPECT_EQ(ports("client_port=5004"), (rtsp::PortPair{5004, 0}));
    EXPECT_EQ(ports("server_port=1; Client_Port=5004-5005;mode=play"),
              (rtsp::PortPair{5004, 5005}));
    EXPECT_EQ(ports("client_port=5004-5004"), (rtsp::PortPair{5004, 0}));
    EXPECT_EQ(ports("client_port=70000"), std::nullopt);
    EXPECT_EQ(ports("client_port="), std::nullopt);
}

TEST(Parameters, AreLinesWithOrWithoutAValue) {
    const auto parameters = Parameters::parse("a: 1\nB:x: y \r\n\r\nbare\r\nA: 2\0"s).value();
    EXPECT_EQ(parameters.get("b"), "x: y");
    EXPECT_EQ(parameters.get("bare"), "");
    EXPECT_EQ(parameters.get("c"), std::nullopt);
    EXPECT_EQ(parameters.to_string(), "a: 2\r\nB: x: y\r\nbare\r\n");
}

TEST(Parameters, VideoFormatsHaveEveryFieldInItsPlace) {
    const std::string text =
        "40 01 02 10 000001E1 0000000C 000000C0 05 0078 0403 11 0780 0438, "
        "01 01 00000001 00000000 00000000 00 0000 0000 00 none none";
    const VideoFormats expected{
        0x40, true, {{2, 0x10, {0x1e1, 0xc, 0xc0}, 5, 120, 0x403, 0x11, 1920, 1080}, {1, 1, {1}}}};
    EXPECT_EQ(VideoFormats::parse(text).value(), expected);
    EXPECT_EQ(expected.to_string(), text);
}

TEST(Parameters, VideoFormatsMayBeShortOrPartlyWrong) {
    const VideoFormats expected{.codecs = {{1, 1, {0x21}}}};
    EXPECT_EQ(VideoFormats::parse("0 0 1 1 21 0 0").value(), expected);
    EXPECT_EQ(VideoFormats::parse("00 00 01 01 21 0 0, 02 zz 1 1 1,").value(), expected);
    EXPECT_EQ(VideoFormats::parse("none").value(), VideoFormats{});
    EXPECT_EQ(VideoFormats::parse("00 00 01").error().message, "the malformed value '00 00 01'");
}

TEST(Parameters, AudioCodecsNameTheirFormats) {
    const auto codecs = AudioCodecs::parse("LPCM 00000003 00, DTS 1 0,aac 00000005 0a").value();
    EXPECT_EQ(codecs.to_string(), "LPCM 00000003 00, AAC 00000005 0A");
    EXPECT_EQ(
        AudioFormat::all_in(codecs),
        (std::vector<AudioFormat>{
            {AudioCodec::Lpcm, 44100}, kLpcmStereo, kAacStereo, {AudioCodec::Aac, 48000, 6}}));
    EXPECT_EQ(kLpcmStereo.to_parameter().to_string(), "LPCM 00000002 00");
    EXPECT_EQ(kAacStereo.to_parameter().to_string(), "AAC 00000001 00");
}

TEST(Parameters, RtpPortsAreDecimal) {
    const std::string text = "RTP/AVP/UDP;unicast 19000 0 mode=play";
    EXPECT_EQ(ClientRtpPorts::parse(text).value(), ClientRtpPorts{19000});
    EXPECT_EQ(ClientRtpPorts{19000}.to_string(), text);
    EXPECT_FALSE(ClientRtpPorts::parse("RTP/AVP/UDP;unicast 65536 0 mode=play"));
}

TEST(Parameters, TARGET11_AnEdidKeepsItsBytesWhateverItsCountSays) {
    EXPECT_EQ(DisplayEdid::parse("0002 00fFa5").value(), (DisplayEdid{true, {0, 0xff, 0xa5}}));
    EXPECT_EQ(DisplayEdid::parse("0000 none").value(), DisplayEdid{true});
    EXPECT_EQ(DisplayEdid::parse("none").value(), DisplayEdid{false});
    EXPECT_FALSE(DisplayEdid::parse("0001 0g"));
    EXPECT_EQ(DisplayEdid::parse("0001 " + std::string(257 * 256, '0')).error().message,
              "an EDID of more than 256 blocks");
}

TEST(Parameters, AFormatChangeTimeFillsTheTopOfItsField) {
    const FormatChangeTiming timing{(uint64_t{1} << 33) - 1, 1};
    EXPECT_EQ(timing.to_string(), "FFFFFFFF80 0000000080");
    EXPECT_EQ(FormatChangeTiming::parse(timing.to_string()).value(), timing);
}

TEST(Capabilities, AMalformedLineDoesNotAffectTheOthers) {
    const auto sink = read_sink(
        "wfd_audio_codecs: ???\nwfd_connector_type: 0a\nvendor_thing: 1\n"
        "wfd_standby_resume_capability: supported\nintel_friendly_name: " +
        std::string(500, 'n'));
    EXPECT_EQ(sink.problems,
              std::vector<std::string>{"wfd_audio_codecs has the malformed value '?\?\?'"});
    EXPECT_EQ(sink.connector, ConnectorType::DisplayPort);
    EXPECT_TRUE(sink.supports_standby);
    EXPECT_EQ(sink.friendly_name.size(), SinkCapabilities::kMaxNameBytes);
    EXPECT_EQ(sink.parameters.get("vendor_thing"), "1");
}

TEST(Capabilities, TARGET8_AMonitorIsAssumedUnlessBothLinesDenyIt) {
    EXPECT_TRUE(read_sink("").has_monitor);
    EXPECT_TRUE(read_sink("wfd_connector_type: none\nwfd_display_edid: none").has_monitor);
    EXPECT_TRUE(read_sink("wfd_connector_type: 05\nwfd_display_edid: 0000 none").has_monitor);
    EXPECT_FALSE(read_sink("wfd_connector_type: none\nwfd_display_edid: 0000 none").has_monitor);
}

TEST(Capabilities, ProblemsWithAMangledReplyArePlainText) {
    const std::string valid_body = default_sink_offer("TV").to_string();
    std::mt19937 random(1);
    size_t problems = 0;
    for (int round = 0; round < 300; ++round) {
        std::string body = valid_body;
        for (int i = 0; i < 20; ++i)
            body[random() % body.size()] = static_cast<char>(random());
        for (const std::string& problem : read_sink(body).problems) {
            ++problems;
            ASSERT_TRUE(std::ranges::all_of(problem, [](char c) { return c >= ' ' && c <= '~'; }));
        }
    }
    EXPECT_GT(problems, 0U);
}

}  // namespace
}  // namespace castport::wfd
