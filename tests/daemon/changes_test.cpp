// SPDX-License-Identifier: MIT
// Changes during a session, and what the daemon remembers about each TV.
#include <algorithm>
#include <csignal>
#include <filesystem>

#include "tests/daemon/fixture.h"
#include "tests/support/eventually.h"
#include "tests/support/media.h"

namespace castport::test {
namespace {

void await_frames(Tv& tv, int count) {
    tv.send("frames " + std::to_string(count));
    await(tv, "frames: ");
}

TEST_F(Daemon, ChangesApplyAtOnceAndAreRememberedForThatTvOnly) {
    {
        Tv tv;
        announce("network " + tv.address() + " - Den\n");
        start();
        ASSERT_EQ(castport({"connect", "Den"}).status, 0);
        EXPECT_EQ(
            castport({"set", "bitrate=2M", "mode=848x480", "latency=GAME", "sound-on-tv=off"}).out,
            "bitrate=2000\nlatency=game\nmode=848x480\nmute=false\nsound-on-tv=false\n");
        await(tv, "format: 848x480@60");
        EXPECT_TRUE(eventually(
            [&] { return status("[.mode, .bitrate_kbps]") == R"(["848x480@60",2000])"; }));
        castport({"disconnect"});
    }
    Tv den;
    Tv attic;
    announce("network " + den.address() + " - Den\nnetwork " + attic.address() + " - Attic\n");
    daemon().signal(SIGTERM);
    daemon().wait();
    start();
    ASSERT_EQ(castport({"connect", "Attic"}).status, 0);
    EXPECT_EQ(status("[.mode, .settings.bitrate, .settings.latency]"),
              R"(["640x360@30","auto","work"])");
    castport({"disconnect"});

    // An option of the command comes before what is remembered.
    ASSERT_EQ(castport({"connect", "Den", "--bitrate", "900k"}).status, 0);
    EXPECT_TRUE(eventually([&] {
        return status("[.mode, .bitrate_kbps, .settings.latency]") ==
               R"(["848x480@60",900,"game"])";
    })) << status(".");
    ASSERT_EQ(castport({"set", "mode=auto", "bitrate=auto"}).status, 0);
    EXPECT_TRUE(eventually([&] { return status(".mode") == "640x360@30"; }));
    EXPECT_EQ(query(castport({"list", "--json"}).out, ".sinks | map([.name, .settings])"),
              R"([["Den",{"latency":"game","sound-on-tv":false}],["Attic",{}]])");
    EXPECT_EQ(castport({"forget", "den"}).status, 0);
    EXPECT_FALSE(contains(castport({"list"}).out, "Den"));
}

TEST_F(Daemon, AChangeOfLatencyKeepsTheSoundsPtsContinuousAndThePicturesInOrder) {
    const std::string recording = scratch_.path("session.ts");
    Tv tv({"--record", recording});
    start("", "source = 'test'\naudio = 'gst:audiotestsrc is-live=true samplesperbuffer=480'");
    ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
    for (const std::string profile : {"video", "game", "work"}) {
        await_frames(tv, 10);
        ASSERT_EQ(castport({"set", "latency=" + profile}).status, 0);
    }
    await_frames(tv, 10);
    castport({"disconnect"});
    ASSERT_EQ(tv.wait(), 0);

    const auto steps_of = [&](const char* stream) {
        std::vector<int64_t> steps;
        const std::vector<Fields> packets = packet_info(recording, stream);
        for (size_t i = 1; i < packets.size(); ++i)
            steps.push_back(std::stoll(packets[i].at("pts")) -
                            std::stoll(packets[i - 1].at("pts")));
        return steps;
    };
    const auto pictures = steps_of("v:0");
    ASSERT_GE(pictures.size(), 39U);
    EXPECT_GT(std::ranges::min(pictures), 0);
    EXPECT_GT(std::ranges::max(pictures), 90 * 168);
    const auto sound = steps_of("a:0");
    ASSERT_FALSE(sound.empty());
    for (const int64_t step : sound)
        ASSERT_NEAR(step, 1920, 1);
    EXPECT_EQ(decode_complaints(recording), "");
}

TEST_F(Daemon, MutingSendsSilenceUntilItIsTurnedOff) {
    const std::string recording = scratch_.path("session.ts");
    Tv tv({"--record", recording});
    start("", "audio = 'gst:audiotestsrc wave=square'\naudio-codec = 'lpcm'");
    ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
    for (const std::string mute : {"on", "off"}) {
        await_frames(tv, 15);
        ASSERT_EQ(castport({"set", "mute=" + mute}).status, 0);
        EXPECT_EQ(bool(contains(castport({"status"}).out, "muted")), mute == "on");
    }
    await_frames(tv, 15);
    castport({"disconnect"});
    tv.wait();

    const std::vector<int16_t> samples = decode_audio(recording);
    const auto is_sound = [](int16_t sample) { return sample != 0; };
    const auto silence =
        std::search_n(std::ranges::find_if(samples, is_sound), samples.end(), 2 * 4800, 0);
    ASSERT_NE(silence, samples.end());
    EXPECT_TRUE(std::any_of(silence, samples.end(), is_sound));
}

TEST_F(Daemon, ARefusedChangeIsNotRememberedAndTheSessionGoesOn) {
    Tv tv({"--m3", scratch_.write(
                       "m3", "wfd_video_formats: 00 00 01 01 0 0 40 00 0000 0000 00 none none\n")});
    start();
    EXPECT_TRUE(contains(castport({"set", "mute=on"}).err, "no TV is connected"));
    ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
    const Finished refused = castport({"set", "mode=1080p", "bitrate=1M"});
    EXPECT_EQ(refused.status, 1);
    EXPECT_TRUE(contains(refused.err, "the TV does not offer the mode 1920x1080"));
    for (const char* changes : {"{'encoder': <'x264'>}", "{'mute': <uint32 1>}",
                                "{'mode': <['x']>}", "{'bitrate': <uint32 1>}"})
        EXPECT_TRUE(contains(call("Set", {changes}).err, "Error.InvalidArguments")) << changes;
    EXPECT_EQ(query(castport({"list", "--json"}).out, ".sinks[0].settings"), R"({"bitrate":1000})");
    await_frames(tv, 5);
}

TEST_F(Daemon, ADriverThatCannotChangeSettingsSaysSo) {
    Tv tv;
    start("", "driver = '" SCRIPTED_DRIVER "'");
    ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
    EXPECT_TRUE(contains(castport({"set", "bitrate=1M"}).err, "driver cannot change bitrate"));
    EXPECT_EQ(status(".state"), "connected");
}

TEST_F(Daemon, AFileOfTvsThatIsDamagedOrTooNewIsKeptAndStopsNoSession) {
    std::filesystem::create_directory(scratch_.path("state"));
    start();
    for (const auto& [text, cause] :
         {std::pair("[castport]\nversion=2\n", "has format 2"), std::pair("\xff[", "is damaged"),
          std::pair("", "is damaged")}) {
        scratch_.write("state/tvs", text);
        Tv tv;
        ASSERT_EQ(castport({"connect", tv.address()}).status, 0);
        EXPECT_TRUE(
            contains(castport({"set", "mute=on"}).err, "was made, but will not be remembered"));
        EXPECT_TRUE(contains(castport({"list"}).err, cause));
        EXPECT_EQ(status(".settings.mute"), "true");
        castport({"disconnect"});
        EXPECT_EQ(scratch_.read("state/tvs"), text);
    }
}

TEST_F(Daemon, AnUnknownOrBadSettingInTheFileOfTvsIsKeptButNotUsed) {
    Tv tv;
    announce("network " + tv.address() + " - Den\n");
    std::filesystem::create_directory(scratch_.path("state"));
    scratch_.write("state/tvs",
                   "[castport]\r\nversion=1\r\n[tv "
                   "1]\r\nname=Den\r\nset-encoder=gst:x\r\nset-bitrate=1\r\nset-latency=video\r\n");
    start();
    ASSERT_EQ(castport({"connect", "Den"}).status, 0);
    EXPECT_EQ(status(".settings | [.bitrate, .latency]"), R"(["auto","video"])");
    EXPECT_TRUE(contains(scratch_.read("state/tvs"), "set-encoder=gst:x"));
}

}  // namespace
}  // namespace castport::test
