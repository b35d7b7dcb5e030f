// SPDX-License-Identifier: MIT
// Our equivalents of Microsoft's "Wireless Display Verify" tests. Those that need the kernel's
// device are in tests/guest, and the stability test is `./run soak`.
#include <gtest/gtest.h>

#include <csignal>

#include "tests/session/rig.h"
#include "tests/support/media.h"
#include "userspace/lib/base/socket.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

Rig::Painter gradient(int phase) {
    return [phase](int x, int y) -> uint32_t {
        return (x / 4 + phase) << 16 | (y / 2) << 8 | (200 - phase);
    };
}

double decibels(const Image& seen, const Rig::Painter& painter) {
    std::vector<uint32_t> pixels(static_cast<size_t>(seen.width) * seen.height);
    for (size_t i = 0; i < pixels.size(); ++i)
        pixels[i] = painter(i % seen.width, i / seen.width);
    return psnr(seen.data,
                image_from_xrgb(pixels.data(), seen.width, seen.height, 4 * seen.width).data);
}

TEST(Certification, SESSION11_SinkDisconnect) {
    const auto connected = Clock::now();
    Rig rig({.offer = {.modes = {{640, 360, 30}}}});
    rig.await_monitor();
    rig.sink->send("mute");
    // wait() times out in less than the 120 s that Microsoft allows.
    EXPECT_EQ(rig.await_end().status, CASTPORT_STATUS_MISSING_KEEPALIVE);
    EXPECT_GE(Clock::now() - connected, 10s);
}

TEST(Certification, MODE6_SinkFailedToSetMode) {
    Rig rig({.offer = {.modes = {kSmall, kVga}}});
    rig.await_monitor();
    rig.sink->send("refuse");
    rig.sink->await_pictures(1);
    rig.show(kSmall, 0);
    await(*rig.sink, "refused");
    const Outcome outcome = rig.await_end();
    EXPECT_EQ(outcome.status, CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE) << outcome.message;
    EXPECT_EQ(rig.device.status().connected, 0U);
}

TEST(Certification, ModeChange) {
    const std::vector<wfd::Mode> modes{{640, 360, 30}, {720, 576, 50}, kVga, {1280, 720, 24}};
    Rig rig({.offer = {.modes = modes}});
    rig.await_monitor();
    ASSERT_EQ(rig.port->modes()->size(), modes.size());
    await(*rig.sink, "idr");
    for (const wfd::Mode& mode : modes) {
        rig.show(mode, 0x336699);
        await(*rig.sink, "format: " + mode.to_string());
        await(*rig.sink, "idr");
        rig.sink->await_pictures(2);
    }
    rig.finish();
    // H.264 counts two ticks for each frame.
    EXPECT_EQ(h264_syntax(rig.sink->recording(), "time_scale"),
              (std::vector{48, 60, 100, 120, 48}));
    EXPECT_EQ(h264_syntax(rig.sink->recording(), "pic_width_in_mbs_minus1"),
              (std::vector{79, 39, 44, 39, 79}));
}

TEST(Certification, FullHd) {
    Rig rig({.offer = {.modes = {kVga, {1280, 720, 60}, {1920, 1080, 30}}}});
    rig.await_monitor();
    EXPECT_EQ(rig.device.status().target.height, 1080);
    // Lines that are one pixel wide survive only if the picture is not scaled.
    rig.show({.mode = rig.device.status().target}, 1920, 1080,
             [](int, int y) { return y % 2 != 0 ? 0xffffff : 0; });
    rig.sink->await_pictures(10);
    rig.finish();
    const Image picture = decode_last_picture(rig.sink->recording(), Pixels::I420);
    ASSERT_EQ(picture.width * picture.height, 1920 * 1080);
    EXPECT_LT(picture.luma()[1920 * 1078 + 1919], 60);
    EXPECT_GT(picture.luma()[1920 * 1079 + 1919], 190);
}

TEST(Certification, SessionConnectDisconnect) {
    for (int round = 0; round < 6; ++round) {
        const bool first = round % 2 == 0;
        LoopbackSession session({"--source", "test", "--mode", first ? "640x360@60" : "640x480@60"},
                                {"--name", first ? "Kitchen" : "Study"});
        await(session.cast, first ? "TV: Kitchen" : "TV: Study");
        session.sink.await_pictures(2);
        if (round % 3 == 0)
            session.cast.signal(SIGINT);
        else
            session.sink.send("teardown");
        EXPECT_EQ(session.cast.wait(), 0) << session.output();
        EXPECT_EQ(session.sink.wait(), 0) << session.output();
    }
}

TEST(Certification, MessageTimeouts) {
    Rig rig({.sink = {"--command", "delay 400"}});
    std::vector<uint32_t> states;
    await(*rig.sink, "format:");
    states.push_back(rig.device.status().state);
    rig.await_monitor();
    rig.sink->await_pictures(2);
    states.push_back(rig.device.status().state);
    EXPECT_EQ(states, (std::vector<uint32_t>{CASTPORT_STATE_STARTED, CASTPORT_STATE_STARTED}));
}

TEST(Certification, Protocol) {
    const std::string greeting =
        "RTSP/1.0 200 OK\r\nCSeq: 1\r\nPublic: org.wfa.wfd1.0\r\n\r\n"
        "OPTIONS * RTSP/1.0\r\nCSeq: 1\r\nRequire: org.wfa.wfd1.0\r\n\r\n";
    const std::string offer = Offer().text();
    const std::string capabilities =
        "RTSP/1.0 200 OK\r\nCSeq: 2\r\nContent-Length: " + std::to_string(offer.size()) +
        "\r\n\r\n" + offer;
    for (const auto& [script, cause] : std::vector<std::pair<std::string, std::string>>{
             {greeting, "did not answer M3"},
             {greeting + capabilities.substr(0, 80), "did not answer M3"},
             {greeting + "\x01\x02\x03 garbage\r\n\r\n", "the TV sent"},
             {greeting + capabilities, "did not answer M4"},
         }) {
        Cast cast({"--source", "test", "--set", "reply-timeout=1000"});
        const Fd peer = connect_tcp(*Endpoint::parse(cast.address()), kPatience).value();
        ASSERT_TRUE(wait_readable(peer.get(), kPatience));
        ASSERT_TRUE(write_all(peer.get(), script));
        EXPECT_EQ(cast.wait(), 1);
        EXPECT_NE(cast.err().find(cause), std::string::npos) << cast.err();
    }
}

TEST(Certification, FrameQuality) {
    Rig rig({});
    rig.await_monitor();
    const auto play = [&](int phase, int pictures) {
        rig.show({.mode = port_mode(kSmall)}, 640, 360, gradient(phase));
        return rig.sink->await_pictures(pictures);
    };
    const int start = play(0, 20) - 1;
    for (int phase = 1; phase < 30; ++phase)
        play(phase, 1);
    play(30, 20);
    rig.finish();
    const std::string clip = rig.sink->recording();
    EXPECT_GE(decibels(decode_video(clip, Pixels::Rgb, start, 1).at(0), gradient(0)), 35);
    EXPECT_GE(decibels(decode_last_picture(clip, Pixels::Rgb), gradient(30)), 35);
}

// An encoder failure simulates a GPU reset.
TEST(Certification, SESSION12_Tdr) {
    Rig rig({.settings = {{"encoder", "gst:identity error-after=65 ! openh264enc"}}});
    rig.await_monitor();
    rig.sink->await_pictures(140);
    rig.finish();
    EXPECT_GE(rig.trace().of("DRIVER_DEFINED_1").size(), 3U);
    EXPECT_EQ(rig.trace().of("HOTPLUG").size(), 2U);
}

TEST(Certification, TARGET12_OpmOnRealSink) {
    Rig rig({.offer = {.more = "wfd_content_protection: HDCP2.1 port=4444\n"}});
    EXPECT_GE(rig.sink->await_pictures(2), 2);
    EXPECT_EQ(rig.port->info()->caps & CASTPORT_CAP_HDCP, 0U);
}

TEST(Certification, SESSION4_MiracastSupport) {
    const Cast cast({"--source", "test"});
    const auto maps = [](pid_t pid) {
        return read_file("/proc/" + std::to_string(pid) + "/maps", 1 << 24).value();
    };
    EXPECT_NE(maps(cast.host_pid()).find("/castport-default.so"), std::string::npos);
    EXPECT_EQ(maps(cast.pid()).find("/castport-default.so"), std::string::npos);
}

}  // namespace
}  // namespace castport::test
