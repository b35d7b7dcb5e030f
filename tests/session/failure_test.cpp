// SPDX-License-Identifier: MIT
// How `castport cast` ends, and the status that its trace records.
#include <gtest/gtest.h>
#include <sys/socket.h>

#include <algorithm>
#include <csignal>

#include "tests/session/offer.h"
#include "tests/support/sink.h"
#include "tests/support/trace.h"
#include "userspace/lib/base/socket.h"

namespace castport::test {
namespace {

class Ending : public testing::Test {
protected:
    Cast& listen(Arguments arguments = {}) {
        arguments.insert(arguments.end(), {"--source", "test", "--trace", scratch_.path("trace")});
        cast_.emplace(arguments);
        host_ = cast_->host_pid();
        return *cast_;
    }

    Sink& connect(const Offer& offer = {}, Arguments arguments = {}) {
        arguments.insert(arguments.end(), {"--m3", scratch_.write("m3", offer.text())});
        return sink_.emplace(cast_->address(), arguments);
    }

    Fd connect_raw() { return connect_tcp(*Endpoint::parse(cast_->address()), kPatience).value(); }

    void expect_failure(std::string_view cause, std::string_view status) {
        EXPECT_EQ(cast_->wait(), 1);
        const std::string& error_text = cast_->err();
        EXPECT_EQ(std::ranges::count(error_text, '\n'), 1) << error_text;
        EXPECT_NE(error_text.find(cause), std::string::npos) << error_text;
        expect_end(status);
    }

    // Also checks that the host process is gone and the monitor is unplugged.
    void expect_end(std::string_view status) {
        EXPECT_EQ(kill(host_, 0), -1);
        const Trace trace(scratch_.read("trace"));
        const auto statuses = trace.of("STATUS");
        const std::string first = statuses.empty() ? "" : statuses[0].detail;
        EXPECT_EQ(first.substr(0, first.find(' ')), status);
        const auto hotplugs = trace.of("HOTPLUG");
        EXPECT_TRUE(hotplugs.empty() || hotplugs.back().detail.starts_with("disconnected"));
    }

    Scratch scratch_;
    std::optional<Cast> cast_;
    std::optional<Sink> sink_;
    pid_t host_ = 0;
};

TEST_F(Ending, CtrlCTellsTheSink) {
    listen();
    connect().await_pictures(2);
    cast_->signal(SIGINT);
    EXPECT_EQ(cast_->wait(), 0) << cast_->output();
    EXPECT_EQ(sink_->wait(), 0) << sink_->output();
    expect_end("");
}

TEST_F(Ending, SESSION11_TheSinksTeardownIsItsDisconnectRequest) {
    listen();
    connect().await_pictures(2);
    EXPECT_EQ(sink_->finish(), 0);
    EXPECT_EQ(cast_->wait(), 0) << cast_->output();
    expect_end("SINK_DISCONNECT_REQUEST");
}

TEST_F(Ending, SESSION11_ASinkThatIsKilledIsACriticalError) {
    listen();
    connect().await_pictures(2);
    sink_->signal(SIGKILL);
    expect_failure("without a teardown", "CRITICAL_ERROR");
}

TEST_F(Ending, SESSION11_ASinkThatRefusesEveryModeHasFailedTheModeChange) {
    listen();
    connect({.modes = {kSmall, kVga}}, {"--command", "refuse"});
    expect_failure("refused 640x360@60", "SINK_FAILED_STANDARD_MODE_CHANGE");
    EXPECT_EQ(cast_->out().find("plugged"), std::string::npos);
}

TEST_F(Ending, MODE5_ALinkTooSlowFor1024x768FailsTheStart) {
    listen({"--link-rate", "1300"});
    connect();
    expect_failure("1300 kbit/s cannot carry 1024x768", "INSUFFICIENT_BANDWIDTH");
}

TEST_F(Ending, AWebClientIsRefused) {
    listen();
    const Fd peer = connect_raw();
    ASSERT_TRUE(write_all(peer.get(), "GET / HTTP/1.1\r\nHost: \x1b[2J\r\n\r\n"));
    expect_failure("does not speak Wi-Fi Display", "CRITICAL_ERROR");
}

TEST_F(Ending, ASilentPeerIsRefused) {
    listen({"--set", "reply-timeout=200"});
    const Fd peer = connect_raw();
    expect_failure("does not speak Wi-Fi Display: no answer", "CRITICAL_ERROR");
}

TEST_F(Ending, MODE2_ASinkWithOnlyInterlacedModesHasNoCommonMode) {
    listen();
    connect({.modes = {{1920, 1080, 60, true}}});
    expect_failure("no common mode", "CRITICAL_ERROR");
}

TEST_F(Ending, AModeThatTheSinkLacksIsNamedWithItsBest) {
    listen({"--mode", "1280x720@60"});
    connect();
    expect_failure("does not offer 1280x720@60; its best is 640x360@60", "CRITICAL_ERROR");
}

TEST_F(Ending, SESSION12_AnEncoderThatFailsTwiceInARowIsACriticalError) {
    listen({"--encoder", "gst:identity error-after=3 ! openh264enc"});
    connect();
    expect_failure("the encoder failed twice in a row", "CRITICAL_ERROR");
    EXPECT_EQ(Trace(scratch_.read("trace")).of("DRIVER_DEFINED_1").size(), 2U);
}

TEST(Settings, ABadSettingIsReportedBeforeASinkConnects) {
    const std::vector<std::pair<Arguments, std::string>> cases{
        {{"--mode", "huge"}, "huge"},
        {{"--mode", "1000x1000@60"}, "1000x1000@60 is not a progressive Wi-Fi Display mode"},
        {{"--bitrate", "5"}, "bitrate"},
        {{"--encoder", "divx"}, "divx"},
        {{"--encoder", "gst:nosuchelement"}, "nosuchelement"},
        {{"--audio", "microphone"}, "microphone"},
        {{"--set", "audio-codec=mp3"}, "mp3"},
        {{"--set", "keepalive=0"}, "no setting 'keepalive'"},
    };
    for (auto [arguments, cause] : cases) {
        arguments.insert(arguments.begin(),
                         {"castport", "cast", "--listen", "127.0.0.1:0", "--source", "test"});
        const Finished cast = run(arguments);
        EXPECT_NE(cast.status, 0);
        EXPECT_EQ(cast.out, "");
        EXPECT_EQ(std::ranges::count(cast.err, '\n'), 1) << cast.err;
        EXPECT_NE(cast.err.find(cause), std::string::npos) << cast.err;
    }
}

}  // namespace
}  // namespace castport::test
