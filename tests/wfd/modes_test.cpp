// SPDX-License-Identifier: MIT
// The mode tables, the choice among them, and EDIDs.
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <set>
#include <sstream>

#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "wfd/edid.h"
#include "wfd/negotiation.h"
#include "wfd/sink_session.h"

namespace castport::wfd {
namespace {

using Edid = std::vector<uint8_t>;

std::string names(std::span<const Mode> modes) {
    std::string text;
    for (const Mode& mode : modes)
        text += (text.empty() ? "" : " ") + mode.to_string();
    return text;
}

SinkCapabilities sink_with(std::string_view name, std::string_view value) {
    return SinkCapabilities::from(Parameters().set(name, value));
}

// One line for each format, or the failure.
std::string negotiate(const std::string& codecs, const SourceLimits& source = {}) {
    const auto formats =
        negotiate_video(sink_with(parameter::kVideoFormats, "00 00 " + codecs), source);
    if (!formats)
        return formats.error().message;
    std::string text;
    for (const VideoFormat& format : *formats)
        text += (text.empty() ? "" : "\n") + format.to_string();
    return text;
}

castport::test::Finished edid_decode(const Edid& edid) {
    const castport::test::Scratch scratch;
    return castport::test::run(
        {"edid-decode", "--check", scratch.write("edid", std::string(edid.begin(), edid.end()))});
}

// Reads the modes from edid-decode's lines, such as "VIC  16:  1920x1080   60.000000 Hz  16:9 ...".
std::set<Mode> modes_in(const std::string& decoded) {
    std::set<Mode> modes;
    std::istringstream lines(decoded);
    for (std::string line; std::getline(lines, line);) {
        Mode mode;
        char times = 0;
        double refresh_hz = 0;
        std::string unit;
        std::istringstream(line.substr(line.find(':') + 1)) >> mode.width >> times >> mode.height >>
            refresh_hz >> unit;
        mode.refresh_hz = static_cast<uint32_t>(refresh_hz + 0.1);
        if (times == 'x' && unit == "Hz")
            modes.insert(mode);
    }
    return modes;
}

std::vector<Mode> progressive_modes() {
    auto modes = ModeMasks{~0U, ~0U, ~0U}.modes();
    std::erase_if(modes, [](const Mode& mode) { return mode.interlaced; });
    return modes;
}

TEST(Modes, TheTablesMatchTheSpecification) {
    EXPECT_EQ(names(modes_of(ModeTable::Cea)),
              "640x480@60 720x480@60 720x480i@60 720x576@50 720x576i@50 1280x720@30 1280x720@60 "
              "1920x1080@30 1920x1080@60 1920x1080i@60 1280x720@25 1280x720@50 1920x1080@25 "
              "1920x1080@50 1920x1080i@50 1280x720@24 1920x1080@24");
    const auto at_30_and_60 = [](std::initializer_list<std::string> sizes) {
        std::string text;
        for (const std::string& size : sizes)
            text.append(" ").append(size).append("@30 ").append(size).append("@60");
        return text.substr(1);
    };
    EXPECT_EQ(names(modes_of(ModeTable::Vesa)),
              at_30_and_60({"800x600", "1024x768", "1152x864", "1280x768", "1280x800", "1360x768",
                            "1366x768", "1280x1024", "1400x1050", "1440x900", "1600x900",
                            "1600x1200", "1680x1024", "1680x1050", "1920x1200"}));
    EXPECT_EQ(names(modes_of(ModeTable::Handheld)),
              at_30_and_60({"800x480", "854x480", "864x480", "640x360", "960x540", "848x480"}));
}

TEST(Modes, AMaskHasOneBitForEachMode) {
    EXPECT_EQ(names(ModeMasks{1U << 8 | 1U << 31, 1U << 2, 1U << 6}.modes()),
              "1920x1080@60 1024x768@30 640x360@30");
    ModeMasks masks;
    EXPECT_TRUE(masks.add({1280, 720, 30}));
    EXPECT_FALSE(masks.add({1280, 720, 31}));
    EXPECT_EQ(masks, ModeMasks{0x20});
}

TEST(Modes, ParsingAndPrintingAgree) {
    for (const Mode& mode : modes_of(ModeTable::Cea))
        EXPECT_EQ(Mode::parse(mode.to_string()).value(), mode);
    for (const char* text : {"", "1920x1080", "0x480@60", "640x480@60Hz", "@x", "99999x1@1"})
        EXPECT_FALSE(Mode::parse(text)) << text;
}

TEST(Negotiation, PutsWidescreenThenLargerThenFasterFirst) {
    EXPECT_EQ(negotiate("01 10 000001a1 00400000 00000040"),
              "1920x1080@60 CBP level 4.2, 1 slice\n1920x1080@30 CBP level 4.2, 1 slice\n"
              "1280x720@30 CBP level 4.2, 1 slice\n1600x1200@30 CBP level 4.2, 1 slice\n"
              "640x480@60 CBP level 4.2, 1 slice\n640x360@30 CBP level 4.2, 1 slice");
}

// The best of the `offered` modes at this level, for a monitor that prefers the first mode in
// `panel`.
std::string best_of(const std::vector<Mode>& offered, Level level,
                    const std::vector<Mode>& panel = {}) {
    SinkCapabilities sink;
    VideoCodec& codec = sink.video.codecs.emplace_back(
        VideoCodec{.profiles = 1, .levels = static_cast<uint16_t>(1 << static_cast<int>(level))});
    for (const Mode& mode : offered)
        codec.modes.add(mode);
    if (!panel.empty())
        sink.edid = {true, build_edid("Panel", panel)};
    return negotiate_video(sink, {}).value().front().mode.to_string();
}

TEST(Negotiation, PrefersSixtyHertzToASlightlyLargerSizeOrToFilmRates) {
    EXPECT_EQ(best_of({{1366, 768, 30}, {1366, 768, 60}, {1280, 720, 60}}, Level::L3_2),
              "1280x720@60");
    EXPECT_EQ(best_of({{1920, 1080, 24}, {1920, 1080, 25}, {1280, 720, 60}}, Level::L4_2),
              "1280x720@60");
    EXPECT_EQ(best_of({{1920, 1080, 30}, {1280, 720, 60}}, Level::L4_2), "1920x1080@30");
}

TEST(Negotiation, PrefersThePanelsOwnModeToALargerOne) {
    const std::vector<Mode> panel{{1366, 768, 60}};
    EXPECT_EQ(best_of({{1920, 1080, 60}, {1366, 768, 60}}, Level::L4_2, panel), "1366x768@60");
    EXPECT_EQ(best_of({{1920, 1080, 30}, {1280, 720, 60}}, Level::L4_2, panel), "1280x720@60");
    EXPECT_EQ(best_of({{1920, 1080, 60}, {640, 480, 60}}, Level::L4_2, {{640, 480, 60}}),
              "1920x1080@60");
}

TEST(Negotiation, PrefersAModeThatFitsAFilmsRateUnlessItIsSmallOrCostly) {
    const auto first = [](const std::vector<Mode>& modes, uint32_t rate_mhz) {
        std::vector<VideoFormat> formats(modes.size(), {.level = Level::L4_2});
        for (size_t i = 0; i < modes.size(); ++i)
            formats[i].mode = modes[i];
        prefer_rate(formats, rate_mhz);
        return formats.front().mode.to_string();
    };
    const std::vector<Mode> all{{1920, 1080, 60}, {1920, 1080, 50}, {1920, 1080, 30},
                                {1280, 720, 50},  {1920, 1080, 25}, {1920, 1080, 24},
                                {1280, 720, 24}};
    EXPECT_EQ(first(all, 24000), "1920x1080@24");
    EXPECT_EQ(first(all, 25000), "1920x1080@25");
    EXPECT_EQ(first(all, 50000), "1920x1080@50");
    EXPECT_EQ(first(all, 15000), "1920x1080@30");
    EXPECT_EQ(first(all, 17000), "1920x1080@60");
    EXPECT_EQ(first(all, 0), "1920x1080@60");
    EXPECT_EQ(first({{1920, 1080, 60}, {720, 576, 50}}, 25000), "1920x1080@60");
    EXPECT_EQ(first({{1280, 720, 30}, {1920, 1080, 24}}, 24000), "1280x720@30");
}

TEST(Negotiation, PutsAModeBeyondTheSinksLevelLast) {
    EXPECT_EQ(negotiate("01 01 00000120 0 0"),
              "1280x720@30 CBP level 3.1, 1 slice\n1920x1080@60 CBP level 3.1, 1 slice");
}

TEST(Negotiation, TakesTheProfileWhoseLevelAllowsTheMode) {
    EXPECT_EQ(negotiate("02 10 00000120 0 0, 01 01 00000120 0 0"),
              "1920x1080@60 CHP level 4.2, 1 slice\n1280x720@30 CBP level 3.1, 1 slice");
}

TEST(Negotiation, MODE1_LeavesOutWhatTheEncoderLacks) {
    EXPECT_EQ(
        negotiate("03 10 00000120 0 0",
                  {.max_width = 1280, .max_height = 720, .profiles = {Profile::ConstrainedHigh}}),
        "1280x720@30 CHP level 4.2, 1 slice");
}

TEST(Negotiation, MODE2_LeavesOutInterlacedModes) {
    EXPECT_EQ(negotiate("01 10 00004215 0 0"), "640x480@60 CBP level 4.2, 1 slice");
}

TEST(Negotiation, UsesSlicesOnlyWithinTheSinksLimits) {
    const std::string mode = "1280x720@30 CBP level 3.1, ";
    EXPECT_EQ(negotiate("01 01 20 0 0 00 0000 001f"), mode + "1 slice");
    EXPECT_EQ(negotiate("01 01 20 0 0 00 0001 0001"), mode + "2 slices");
    EXPECT_EQ(negotiate("01 01 20 0 0 00 0001 001f"), mode + "4 slices");
    EXPECT_EQ(negotiate("01 01 20 0 0 00 04b0 001f"), mode + "3 slices");
}

TEST(Negotiation, SaysWhyThereIsNoCommonMode) {
    EXPECT_EQ(negotiate("01 01 200 0 0"),
              "no common mode: the TV offers no progressive mode of up to 4096x2160");
    EXPECT_EQ(negotiate("04 01 1 0 0"),
              "no common mode: the TV offers no H.264 profile that the encoder supports");
    EXPECT_EQ(negotiate("x"),
              "no common mode: the TV's wfd_video_formats has the malformed value '00 00 x'");
    EXPECT_EQ(negotiate_video({}, {}).error().message,
              "no common mode: the TV offers no H.264 video format");
}

TEST(Negotiation, PicksTheSourcesFirstAudioFormatThatTheSinkHas) {
    const auto audio = [](std::string_view codecs) {
        return negotiate_audio(sink_with(parameter::kAudioCodecs, codecs), {});
    };
    EXPECT_EQ(audio("AAC 00000001 00, LPCM 00000002 00"), kLpcmStereo);
    EXPECT_EQ(audio("LPCM 00000001 00, AAC 0000000f 00"), kAacStereo);
    EXPECT_EQ(audio("AC3 00000001 00"), std::nullopt);
    EXPECT_EQ(negotiate_audio({}, {}), kLpcmStereo);
}

TEST(Negotiation, EveryFormatSurvivesM4) {
    const auto formats = negotiate_video(SinkCapabilities::from(default_sink_offer("TV")), {});
    ASSERT_GT(formats.value().size(), 50U);
    for (const VideoFormat& format : *formats) {
        const auto parsed = VideoFormats::parse(format.to_parameter().to_string());
        EXPECT_EQ(VideoFormat::from(parsed.value()).value(), format) << format.to_string();
    }
}

TEST(Edid, TARGET11_OursConformsAndListsExactlyItsModes) {
    for (const std::vector<Mode>& modes :
         {progressive_modes(), {{1920, 1080, 60}, {1280, 720, 30}}, {{640, 360, 30}}, {}}) {
        const Edid edid = build_edid("Living room", modes);
        const auto decoded = edid_decode(edid);
        EXPECT_EQ(decoded.status, 0) << decoded.out;
        EXPECT_NE(decoded.out.find("Display Product Name: 'Living room'"), std::string::npos);

        std::set<Mode> expected(modes.begin(), modes.end());
        expected.insert({640, 480, 60});
        EXPECT_TRUE(modes_in(decoded.out) == expected) << decoded.out;
        std::set<Mode> read;
        for (const MonitorTiming& timing : edid_timings(edid))
            read.insert({timing.width, timing.height, (timing.refresh_mhz + 100) / 1000});
        EXPECT_TRUE(read == expected) << names(modes);
    }
}

TEST(Edid, AnyModeCanBeThePreferredOne) {
    for (const Mode& mode : progressive_modes()) {
        const Edid edid = build_edid("TV", std::vector<Mode>{mode, {1280, 720, 60}});
        EXPECT_EQ(edid_timings(edid).at(0),
                  (MonitorTiming{mode.width, mode.height, mode.refresh_hz * 1000}))
            << mode.to_string();
    }
}

TEST(Edid, TakesAnyName) {
    EXPECT_EQ(edid_name(build_edid("K\xc3\xbc"
                                   "che\x1b[0m of the house",
                                   {})),
              "K?che?[0m of");
    EXPECT_EQ(edid_name(build_edid("  ", {})), "Miracast");
}

TEST(Edid, TARGET11_ACorruptOneIsRecognised) {
    const Edid valid = build_edid("TV", progressive_modes());
    ASSERT_TRUE(validate_edid(valid));
    for (size_t at = 0; at < valid.size(); ++at) {
        Edid flipped = valid;
        flipped[at] ^= 0x10;
        ASSERT_FALSE(validate_edid(flipped)) << at;
        ASSERT_TRUE(edid_timings(flipped).empty()) << at;
        ASSERT_FALSE(validate_edid(std::span(valid).first(at))) << at;
    }
}

TEST(Edid, AMalformedExtensionLeavesTheBaseBlockReadable) {
    Edid edid = build_edid("TV", std::vector<Mode>{{1280, 720, 60}});
    const auto extension = std::span(edid).subspan(kEdidBlockBytes, kEdidBlockBytes);
    for (int value = 0; value < 256; ++value) {
        std::ranges::fill(extension.subspan(2), value);
        extension.back() -= std::accumulate(extension.begin(), extension.end(), 0);
        ASSERT_EQ(edid_timings(edid).at(0), (MonitorTiming{1280, 720, 60000})) << value;
    }
}

}  // namespace
}  // namespace castport::wfd
