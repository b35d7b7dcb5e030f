// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include "wfd/source_session.h"

// A fixture that feeds a SourceSession with bytes written by the test.
namespace castport::wfd {

using namespace std::chrono_literals;
using Source = SourceSession;

inline const Format k720p{{{1280, 720, 30}}, kLpcmStereo};
inline const Format k360p{{{640, 360, 30}}, kLpcmStereo};
inline const std::string kOffer =
    "wfd_video_formats: 00 00 01 01 00000021 00000000 00000040 00 0000 0000 00 none none\r\n"
    "wfd_audio_codecs: LPCM 00000002 00\r\n"
    "wfd_client_rtp_ports: RTP/AVP/UDP;unicast 19000 0 mode=play\r\n";

inline std::string message(const std::string& start, int sequence, const std::string& headers,
                           const std::string& body) {
    std::string text = start + "\r\nCSeq: " + std::to_string(sequence) + "\r\n" + headers;
    if (!body.empty()) {
        text += "Content-Type: text/parameters\r\nContent-Length: ";
        text += std::to_string(body.size()) + "\r\n";
    }
    return text + "\r\n" + body;
}

inline std::string request(const std::string& method, int sequence, const std::string& headers = "",
                           const std::string& body = "") {
    return message(method + (method == "OPTIONS" ? " *" : " rtsp://localhost/wfd1.0") + " RTSP/1.0",
                   sequence, headers, body);
}

inline std::string ok(int sequence, const std::string& headers = "", const std::string& body = "") {
    return message("RTSP/1.0 200 OK", sequence, headers, body);
}

inline const std::string kRequire = "Require: org.wfa.wfd1.0\r\n";
inline const std::string kSession = "Session: 10000042\r\n";
inline const std::string kSetup =
    request("SETUP", 2, "Transport: RTP/AVP/UDP;unicast;client_port=19000\r\n");

// The next event, which must be of this kind.
template <typename Event, typename Session>
Event next(Session& session) {
    const auto event = session.take_event();
    if (!event)
        throw std::runtime_error("no event");
    if (const auto* ended = std::get_if<Ended>(&*event); ended && !std::is_same_v<Event, Ended>)
        throw std::runtime_error("ended: " + ended->message);
    return std::get<Event>(*event);
}

class Scripted : public testing::Test {
protected:
    Scripted() { source_.start(now_); }

    // Feeds bytes from the sink to the source, and returns what the source sends in response.
    std::string feed(const std::string& bytes) {
        source_.take_output();
        source_.receive(bytes, now_);
        return source_.take_output();
    }
    // Lets time pass until the source's next deadline.
    Duration wait() {
        const Time before = std::exchange(now_, source_.deadline().value_or(now_));
        source_.advance(now_);
        return std::chrono::duration_cast<Duration>(now_ - before);
    }
    void negotiate(const std::string& more = "") {
        feed(ok(1) + request("OPTIONS", 1, kRequire) + ok(2, "", kOffer + more));
        next<Source::Capabilities>(source_);
        ASSERT_TRUE(source_.select_format(k720p, now_));
        feed(ok(3) + ok(4));
        next<Source::FormatAccepted>(source_);
    }
    std::string play(const std::string& more = "") {
        negotiate(more);
        std::string answer = feed(kSetup + request("PLAY", 3));
        next<Source::Playing>(source_);
        return answer;
    }
    void expect_end(EndCause cause, const std::string& message) {
        const auto ended = next<Ended>(source_);
        EXPECT_EQ(ended.cause, cause);
        EXPECT_EQ(ended.message, message);
        EXPECT_EQ(source_.deadline(), std::nullopt);
    }

    Time now_;
    Source source_{{.local_address = "10.0.0.1", .server_ports = {5004, 5005}, .session_id = 42}};
};

}  // namespace castport::wfd
