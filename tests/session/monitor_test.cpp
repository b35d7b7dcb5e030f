// SPDX-License-Identifier: MIT
// The default driver's rules for the monitor, its modes and its power.
#include <gtest/gtest.h>
#include <libdrm/drm_mode.h>
#include <netinet/in.h>

#include <algorithm>
#include <set>

#include "tests/session/rig.h"
#include "tests/support/media.h"

namespace castport::test {
namespace {

constexpr wfd::Mode kSmall30{640, 360, 30};
constexpr wfd::Mode k720p30{1280, 720, 30};
constexpr wfd::Mode k1080p60{1920, 1080, 60};
constexpr const char* kStandby = "wfd_standby_resume_capability: supported\n";

using Names = std::set<std::string>;

// Formats each mode with its divider, as in "640x360@30/2".
Names modes_of(Rig& rig) {
    Names names;
    for (const castport_mode& mode : rig.port->modes().value_or(std::vector<castport_mode>()))
        names.insert(wfd::Mode{mode.width, mode.height, mode.refresh_hz}.to_string() + "/" +
                     std::to_string(mode.vsync_divider));
    return names;
}

// Samples the last picture at points given in percent of its size, and rounds each sample to the
// nearest of the eight pure colours.
std::vector<uint32_t> colours_at(Rig& rig, const std::vector<std::pair<int, int>>& points) {
    rig.sink->await_pictures(10);
    rig.finish();
    const Image picture = decode_last_picture(rig.sink->recording(), Pixels::Rgb);
    std::vector<uint32_t> colours;
    for (const auto& [x, y] : points) {
        uint32_t colour = 0;
        for (const int level : picture.rgb(picture.width * x / 100, picture.height * y / 100))
            colour = colour << 8 | (level > 128 ? 0xff : 0);
        colours.push_back(colour);
    }
    return colours;
}

std::set<int> udp_sockets() {
    std::set<int> found;
    for (int fd = 0; fd < 1024; ++fd) {
        int protocol = 0;
        socklen_t size = sizeof protocol;
        if (getsockopt(fd, SOL_SOCKET, SO_PROTOCOL, &protocol, &size) == 0 &&
            protocol == IPPROTO_UDP)
            found.insert(fd);
    }
    return found;
}

TEST(Monitor, TARGET7_ItsTypeIsTheSinksConnector) {
    for (const auto& [line, type] : {std::pair{"wfd_connector_type: 04\n", CASTPORT_MONITOR_DVI},
                                     {"wfd_connector_type: 07\n", CASTPORT_MONITOR_MIRACAST},
                                     {"wfd_connector_type: 63\n", CASTPORT_MONITOR_OTHER},
                                     {"", CASTPORT_MONITOR_MIRACAST}}) {
        Rig rig({.offer = {.more = line}});
        rig.await_monitor();
        EXPECT_EQ(rig.device.status().monitor_type, type) << line;
    }
}

TEST(Monitor, TARGET8_ASinkWithoutOneGetsASessionAndArrivalFollowsItsReport) {
    Rig rig({.offer = {.more = "wfd_connector_type: none\nwfd_display_edid: 0000 none\n"}});
    EXPECT_EQ(rig.await_start(), 0U);
    rig.sink->await_pictures(10);
    EXPECT_EQ(rig.device.status().connected, 0U);
    rig.sink->send("plug dvi");
    rig.await_monitor();
    EXPECT_EQ(rig.device.status().monitor_type, CASTPORT_MONITOR_DVI);
}

TEST(Monitor, TARGET8_NoneForNotSupportedStillMeansAMonitor) {
    Rig rig({.offer = {.more = "wfd_connector_type: none\nwfd_display_edid: none\n"}});
    EXPECT_EQ(rig.await_start(), CASTPORT_SESSION_MONITOR_CONNECTED);
    rig.await_monitor();
    EXPECT_EQ(rig.device.status().connected, 1U);
}

TEST(Monitor, TARGET9_UnpluggingItGivesADepartureAndThenTheSinkIsTold) {
    Rig rig({});
    rig.await_monitor();
    rig.sink->send("unplug");
    EXPECT_EQ(rig.await_end().cause, Outcome::Cause::Departure);
    EXPECT_EQ(rig.sink->wait(), 0) << rig.sink->output();
    std::vector<std::string> last;
    for (const auto& row : rig.trace().rows) {
        if (row.frame == 0 && (!last.empty() || row.event == "MONITOR_DEPART"))
            last.push_back(row.event + " " + row.detail.substr(0, row.detail.find(' ')));
    }
    EXPECT_EQ(last, (std::vector<std::string>{"MONITOR_DEPART ", "HOTPLUG disconnected",
                                              "STATE STOP_PENDING", "STATE STOPPED"}));
}

TEST(Monitor, TARGET11_AMissingOrCorruptEdidIsSuppliedAndStatusSaysSo) {
    std::string corrupt = edid_line({kSmall});
    corrupt[60] = corrupt[60] == '1' ? '2' : '1';
    for (const auto& [line, origin] : {std::pair{edid_line({kSmall}), "the TV's"},
                                       {"", "supplied, since the TV gave none"},
                                       {corrupt, "supplied, since the TV's is corrupt"}}) {
        Rig rig({.offer = {.more = line}});
        EXPECT_TRUE(rig.await_detail("edid").starts_with(origin)) << origin;
        rig.await_monitor();
        EXPECT_EQ(rig.device.status().flags,
                  origin[0] == 's' ? CASTPORT_MONITOR_FLAG_EDID_SUPPLIED : 0);
    }
}

TEST(Modes, MODE1_MODE3_TheyAreThoseOfBothTheEdidAndTheDecoder) {
    Rig rig({.offer = {.modes = {kSmall, kSmall30, k720p30, {1920, 1080, 60, true}},
                       .more = edid_line({k1080p60, kSmall})}});
    rig.await_monitor();
    EXPECT_EQ(modes_of(rig), (Names{"640x360@60/1", "640x360@30/2"}));
    EXPECT_EQ(rig.device.status().target.refresh_hz, 60);
}

TEST(Modes, MODE1_WhereTheEdidLeavesNothingTheNegotiableOnesStand) {
    Rig rig({.offer = {.modes = {kSmall, kSmall30}, .more = edid_line({k1080p60})}});
    rig.await_monitor();
    EXPECT_EQ(modes_of(rig), (Names{"640x360@60/1", "640x360@30/1"}));
}

TEST(Modes, TheUsersChoiceOutranksTheEdid) {
    Rig rig({.offer = {.modes = {kVga, kSmall, k720p30}, .more = edid_line({kVga})},
             .settings = {{"mode", "640x360@60"}}});
    rig.await_monitor();
    EXPECT_EQ(modes_of(rig), (Names{"640x360@60/1", "640x480@60/1"}));
    EXPECT_EQ(rig.device.status().target.height, 360);
}

TEST(Modes, MODE5_ASlowLinkTrimsThemAndTheSessionInfoSaysSo) {
    Rig rig({.offer = {.modes = {kSmall, k1080p60}}, .link_bit_rate = 3'000'000});
    EXPECT_NE(rig.await_start() & CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH, 0U);
    rig.await_monitor();
    EXPECT_EQ(modes_of(rig), (Names{"640x360@60/1"}));
}

TEST(Modes, MODE4_ThePictureAtTheSinkIsRotated) {
    Rig rig({});
    rig.await_monitor();
    // DRM turns counter-clockwise, so the top goes to the left.
    rig.show({.mode = port_mode(kSmall), .rotation = DRM_MODE_ROTATE_90}, 360, 640,
             [](int, int y) { return y < 320 ? 0xff0000 : 0x0000ff; });
    EXPECT_EQ(colours_at(rig, {{25, 50}, {75, 50}}), (std::vector<uint32_t>{0xff0000, 0x0000ff}));
}

TEST(Modes, MODE4_MODE6_WithAScalingModeTheTargetStaysAndThePictureIsScaled) {
    for (const auto& [scaling, side] : {std::pair<uint32_t, uint32_t>{DRM_MODE_SCALE_ASPECT, 0},
                                        {DRM_MODE_SCALE_FULLSCREEN, 0x00ff00}}) {
        Rig rig({.offer = {.modes = {kSmall, kVga}}, .settings = {{"mode", "640x360@60"}}});
        rig.await_monitor();
        rig.show({.mode = port_mode(kVga), .scaling = scaling}, 640, 480,
                 [](int, int) { return 0x00ff00; });
        EXPECT_EQ(colours_at(rig, {{5, 50}, {50, 50}}), (std::vector<uint32_t>{side, 0x00ff00}));
        EXPECT_EQ(rig.sink->out().find("640x480"), std::string::npos);
    }
}

TEST(Modes, MODE6_AModesetRenegotiatesWithinTheSession) {
    Rig rig({.offer = {.modes = {kSmall, kVga}}});
    rig.await_monitor();
    rig.show(kVga, 0xff0000);
    rig.sink->await_pictures(3);
    rig.show(kSmall, 0x0000ff);
    await(*rig.sink, "format: 640x360@60");
    await(*rig.sink, "idr");
    rig.sink->await_pictures(3);
    EXPECT_EQ(rig.device.status().target.height, 360);
    EXPECT_EQ(colours_at(rig, {{2, 2}}), std::vector<uint32_t>{0x0000ff});

    EXPECT_EQ(h264_syntax(rig.sink->recording(), "pic_height_in_map_units_minus1"),
              (std::vector{29, 22}));
    EXPECT_EQ(rig.trace().of("HOTPLUG").size(), 2U);
    EXPECT_NE(rig.sink->out().find(", 0 lost"), std::string::npos);
}

TEST(Modes, MODE6_ARefusalDuringSetUpTriesTheNextBest) {
    Rig rig({.offer = {.modes = {kSmall, kVga}}, .sink = {"--command", "refuse 1"}});
    rig.await_monitor();
    EXPECT_EQ(modes_of(rig), (Names{"640x360@60/1"}));
}

TEST(Power, MESSAGE4_AMonitorThatStaysOffPutsTheSinkIntoStandbyAndWakesItWithAnIdr) {
    Rig rig({.offer = {.more = kStandby}});
    rig.await_monitor();
    rig.show(kSmall, 0xff0000);
    const auto off = std::chrono::steady_clock::now();
    rig.device.commit({});
    await(*rig.sink, "standby");
    EXPECT_GE(std::chrono::steady_clock::now() - off, std::chrono::seconds(1));
    rig.show(kSmall, 0x00ff00);
    await(*rig.sink, "playing");
    await(*rig.sink, "idr");
    EXPECT_EQ(colours_at(rig, {{50, 50}}), std::vector<uint32_t>{0x00ff00});
}

TEST(Power, MESSAGE4_AMonitorThatComesStraightBackLeavesTheSinkAwake) {
    Rig rig({.offer = {.more = kStandby}});
    rig.await_monitor();
    const LocalCommit on{.mode = port_mode(kSmall)};
    rig.device.commit(on);
    rig.device.commit({});
    rig.device.commit(on);
    rig.sink->await_pictures(90);
    rig.finish();
    EXPECT_EQ(rig.sink->out().find("standby"), std::string::npos);
}

TEST(Power, MESSAGE4_ASinkWithoutStandbyIsShownBlack) {
    Rig rig({});
    rig.await_monitor();
    rig.show(kSmall, 0xffffff);
    rig.sink->await_pictures(3);
    rig.device.commit({});
    rig.sink->await_pictures(80);
    EXPECT_EQ(colours_at(rig, {{50, 50}}), std::vector<uint32_t>{0});
    EXPECT_EQ(rig.sink->out().find("standby"), std::string::npos);
}

TEST(Driver, SESSION7_ArrivalIsAskedForOnlyOnceTheSinkPlays) {
    Rig rig({.sink = {"--command", "delay 100"}});
    rig.await_start();
    EXPECT_EQ(rig.await_detail("state"), "playing");
    rig.await_monitor();
    rig.finish();
    const Trace trace = rig.trace();
    EXPECT_EQ(trace.of("STATE").at(1).detail, "STARTED");
    EXPECT_GT(trace.of("MONITOR_ARRIVE").at(0).time_us, trace.of("STATE").at(1).time_us);
}

TEST(Driver, SESSION6_SESSION8_ItsSocketsAreItsOwnAndGoAtStop) {
    const std::set<int> before = udp_sockets();
    Rig rig({});
    rig.sink->await_pictures(2);
    EXPECT_GE(udp_sockets().size(), before.size() + 2);
    rig.finish();
    EXPECT_EQ(udp_sockets(), before);
    EXPECT_TRUE(rig.trace().of("MONITOR_DEPART").empty());
}

TEST(Driver, SESSION11_SESSION12_ARevokedPortStopsTheSessionAndTheSinkIsTold) {
    Rig rig({});
    rig.await_monitor();
    rig.device.revoke();
    const Outcome outcome = rig.await_end();
    EXPECT_EQ(outcome.status, CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT) << outcome.message;
    EXPECT_EQ(rig.sink->wait(), 0) << rig.sink->output();
}

}  // namespace
}  // namespace castport::test
