// SPDX-License-Identifier: MIT
// What `castport cast --source file:` puts on the wire, as ffmpeg sees it.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <thread>

#include "tests/session/offer.h"
#include "tests/support/media.h"
#include "tests/support/sink.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using Times = std::vector<double>;

constexpr int kLoud = 2000;
constexpr const char* kSurroundSink = "LPCM 00000002 00, AAC 00000007 00";

class Film : public testing::Test {
protected:
    std::string make(const std::string& name, Arguments options) {
        options.insert(options.begin(), {"ffmpeg", "-nostdin", "-v", "error"});
        options.push_back(scratch_.path(name));
        const Finished made = run(options);
        EXPECT_EQ(made.status, 0) << made.err;
        return options.back();
    }

    // Every 12 pictures from the 12th on, the screen turns white and a beep begins. The sound's
    // stream starts 0.3 s after the picture's.
    std::string make_flashes(const std::string& name, const std::string& rate, int pictures,
                             const std::string& codec) {
        const std::string beat = "(12/(" + rate + "))";
        return make(name,
                    {"-f", "lavfi", "-i",
                     fmt::format("color=s=64x36:r={},trim=end_frame={},drawbox=c=white:t=fill:"
                                 "enable='gte(n,12)*lt(mod(n,12),6)'",
                                 rate, pictures),
                     "-itsoffset", "0.3", "-f", "lavfi", "-i",
                     fmt::format("aevalsrc='lt(mod(t+0.3,{0}),0.1)*sin(6000*t)/2':s=44100", beat),
                     "-shortest", "-c:v", "libx264", "-c:a", codec});
    }

    // Channel `channel` of six has a tone, and the others are silent.
    std::string make_surround(int channel, const std::string& layout, const std::string& codec) {
        std::vector<std::string> signals(6, "0");
        signals.at(channel) = "sin(500*t)/2";
        return make(
            fmt::format("{}-{}.mkv", channel, codec),
            {"-f", "lavfi", "-i", "color=s=64x36:r=30:d=0.6", "-f", "lavfi", "-i",
             fmt::format("aevalsrc='{}':c={}:s=48000:d=0.6", fmt::join(signals, "|"), layout),
             "-c:v", "libx264", "-c:a", codec});
    }

    void connect(const Arguments& cast, const Offer& offer = {}) {
        session_.emplace(cast, Arguments{"--m3", scratch_.write("m3", offer.text())});
    }

    void play_to_the_end(const Arguments& cast, const Offer& offer = {}) {
        connect(cast, offer);
        EXPECT_EQ(session_->cast.wait(), 0) << session_->output();
        EXPECT_EQ(session_->sink.wait(), 0) << session_->output();
    }

    void play(int pictures) {
        session_->sink.await_pictures(pictures);
        EXPECT_EQ(session_->sink.finish(), 0) << session_->output();
        EXPECT_EQ(session_->cast.wait(), 0) << session_->output();
    }

    std::string recording() const { return session_->sink.recording(); }
    bool printed(const std::string& text) const {
        return session_->cast.out().find(text) != std::string::npos;
    }

    std::vector<int> brightness() const {
        const std::string levels =
            run({"ffmpeg", "-nostdin", "-v", "error", "-i", recording(), "-fps_mode", "passthrough",
                 "-vf", "crop=2:2,extractplanes=y,scale=1:1", "-f", "rawvideo", "-"})
                .out;
        std::vector<int> result;
        for (const char level : levels)
            result.push_back(static_cast<uint8_t>(level));
        return result;
    }

    Times flashes() const {
        const std::vector<Fields> packets = packet_info(recording(), "v:0");
        const std::vector<int> levels = brightness();
        Times times;
        for (size_t i = 1; i < levels.size(); ++i) {
            if (levels[i] > 128 && levels[i - 1] <= 128)
                times.push_back(std::stod(packets.at(i).at("pts_time")));
        }
        return times;
    }

    Times beeps() const {
        const double start = std::stod(packet_info(recording(), "a:0").at(0).at("pts_time"));
        const std::vector<int16_t> samples = decode_audio(recording());
        Times times;
        for (size_t i = 0; i < samples.size(); i += 2) {
            const double time = start + static_cast<double>(i) / 96000;
            if (std::abs(samples[i]) > kLoud && (times.empty() || time > times.back() + 0.15))
                times.push_back(time);
        }
        return times;
    }

    // A busy machine may delay a few pictures, so this is the median of the offsets.
    double offset_ms(size_t min_flashes) const {
        const Times heard = beeps();
        Times offsets;
        for (const double flash : flashes()) {
            const auto distance = [&](double beep) { return std::abs(beep - flash); };
            if (!heard.empty())
                offsets.push_back(1000 * (std::ranges::min(heard, {}, distance) - flash));
        }
        fmt::print("the beeps follow the flashes by {:.1f} ms\n", fmt::join(offsets, ", "));
        EXPECT_GE(offsets.size(), min_flashes);
        std::ranges::sort(offsets);
        return offsets.at(offsets.size() / 2);
    }

    // Which channels of the stream have sound, as in "-x----".
    std::string loud_channels() const {
        std::string loud(std::stoul(stream_info(recording(), "a:0").at("channels")), '-');
        const std::vector<int16_t> samples = decode_audio(recording());
        for (size_t i = 0; i < samples.size(); ++i) {
            if (std::abs(samples[i]) > kLoud)
                loud[i % loud.size()] = 'x';
        }
        return loud;
    }

    Scratch scratch_;
    std::optional<LoopbackSession> session_;
};

TEST_F(Film, SoundThatStartsLateIsInStepInAModeThatFitsTheFilmsRate) {
    const std::string film = make_flashes("a ! \"b\" %20#?\xff.mkv", "24000/1001", 72, "flac");
    play_to_the_end({"--source", "file:" + film},
                    {.modes = {{1280, 720, 60}, {1280, 720, 24}, {1280, 720, 30}}});
    EXPECT_TRUE(printed("mode: 1280x720@24")) << session_->output();
    EXPECT_TRUE(printed("source: 23.976 pictures a second, stereo sound")) << session_->output();
    EXPECT_NEAR(offset_ms(4), 0, 5);
}

TEST_F(Film, OpensWithMegabytesOfVideoBeforeItsSound) {
    connect({"--source",
             "file:" + make("late.mkv", {"-f", "lavfi", "-i", "color=s=640x360:d=2.4", "-itsoffset",
                                         "2", "-f", "lavfi", "-i", "sine=d=0.4", "-c:v", "rawvideo",
                                         "-c:a", "flac", "-max_interleave_delta", "0"})});
    play(5);
    EXPECT_TRUE(printed("stereo sound")) << session_->output();
}

TEST_F(Film, IsInStepInAModeThatDoesNotFit) {
    play_to_the_end({"--source", "file:" + make_flashes("film.ts", "25", 72, "ac3")});
    EXPECT_NEAR(offset_ms(4), 0, 20);
}

TEST_F(Film, LoopsInStep) {
    connect({"--source", "file:" + make_flashes("film.mp4", "30", 24, "aac"), "--loop"});
    play(330);
    EXPECT_NEAR(offset_ms(4), 0, 20);
}

TEST_F(Film, StandsWhileTheTvIsPaused) {
    const std::string film =
        make("ramp.mp4", {"-f", "lavfi", "-i", "color=s=64x36:r=20:d=10,geq=lum=20+N:cb=128:cr=128",
                          "-c:v", "libx264", "-qp", "4"});
    connect({"--source", "file:" + film});
    session_->sink.await_pictures(30);
    session_->sink.send("pause");
    await(session_->cast, "state: paused");
    // The film would advance by 40 levels.
    std::this_thread::sleep_for(2s);
    session_->sink.send("play");
    await(session_->sink, "idr");
    play(60);

    std::vector<int> levels = brightness();
    std::erase_if(levels, [](int level) { return level < 19; });
    ASSERT_FALSE(levels.empty());
    EXPECT_GT(levels.back(), levels.front() + 5);
    for (size_t i = 1; i < levels.size(); ++i)
        EXPECT_LT(levels[i] - levels[i - 1], 20) << "at picture " << i;
}

TEST_F(Film, TheAudioFlagOverridesItsSound) {
    const std::string film = make_flashes("film.mkv", "30", 24, "flac");
    play_to_the_end({"--source", "file:" + film, "--audio", "silence"});
    EXPECT_EQ(loud_channels(), "--");
    EXPECT_EQ(flashes().size(), 1U);
}

TEST_F(Film, SaysThatItHasNoSound) {
    play_to_the_end({"--source", "file:" + make("mute.mp4", {"-f", "lavfi", "-i",
                                                             "color=s=64x36:r=25:d=0.2"})});
    EXPECT_TRUE(printed("source: 25 pictures a second, no sound")) << session_->output();
}

TEST_F(Film, SurroundKeepsItsChannelsForASinkThatTakesThem) {
    play_to_the_end({"--source", "file:" + make_surround(2, "5.1", "aac")},
                    {.audio = kSurroundSink});
    EXPECT_TRUE(printed("AAC 48000 Hz, 6 channels")) << session_->output();
    EXPECT_EQ(decode_complaints(recording()), "");
    EXPECT_EQ(loud_channels(), "--x---");
    play_to_the_end({"--source", "file:" + make_surround(5, "5.1(side)", "ac3")},
                    {.audio = kSurroundSink});
    EXPECT_EQ(loud_channels(), "-----x");
}

TEST_F(Film, SurroundIsMixedDownForOtherSinksAndOnRequest) {
    play_to_the_end({"--source", "file:" + make_surround(2, "5.1", "aac")});
    EXPECT_EQ(loud_channels(), "xx");
    play_to_the_end({"--source", "file:" + make_surround(4, "5.1(side)", "ac3"), "--set",
                     "audio-channels=stereo"},
                    {.audio = kSurroundSink});
    EXPECT_EQ(loud_channels(), "x-");
}

TEST_F(Film, StereoStaysStereoForASinkThatTakesSurround) {
    play_to_the_end({"--source", "file:" + make_flashes("film.mkv", "30", 24, "flac")},
                    {.audio = kSurroundSink});
    EXPECT_EQ(loud_channels(), "xx");
}

TEST_F(Film, APipelinesSurroundSoundIsKeptToo) {
    const std::string sound =
        make("lfe.wav", {"-f", "lavfi", "-i", "aevalsrc='0|0|0|sin(400*t)/2|0|0':c=5.1:d=5"});
    connect({"--source", "test:still", "--audio", "gst:filesrc location=" + sound + " ! wavparse"},
            {.audio = kSurroundSink});
    play(40);
    EXPECT_EQ(loud_channels(), "---x--");
}

// These values lie outside the RGB cube, so a trip through RGB would change them.
TEST_F(Film, ReachesTheEncoderWithoutAnRgbStep) {
    play_to_the_end(
        {"--source", "file:" + make("gamut.mp4", {"-f", "lavfi", "-i",
                                                  "color=s=320x180:d=0.4,geq=lum=220:cb=220:cr=220",
                                                  "-colorspace", "bt709", "-color_range", "tv"})});
    const Image picture = decode_last_picture(recording(), Pixels::I420);
    EXPECT_NEAR(picture.data.front(), 220, 2);
    EXPECT_NEAR(picture.data.back(), 220, 2);
}

TEST_F(Film, StandardDefinitionAndFullRangeKeepTheirColours) {
    for (const auto& [name, filter] :
         {std::pair{"sd.mp4", "scale=out_color_matrix=bt601,format=yuv420p"},
          {"photo.avi", "format=yuvj420p"}}) {
        play_to_the_end(
            {"--source",
             "file:" +
                 make(name, {"-f", "lavfi", "-i", "color=0x20c040:s=320x180:d=0.4,format=rgb24",
                             "-vf", filter, "-c:v", name[0] == 's' ? "libx264" : "mjpeg"})});
        const auto [red, green, blue] = decode_last_picture(recording(), Pixels::Rgb).rgb(320, 180);
        EXPECT_LE(std::max({std::abs(red - 0x20), std::abs(green - 0xc0), std::abs(blue - 0x40)}),
                  5)
            << name << ": " << red << " " << green << " " << blue;
    }
}

TEST_F(Film, LoopNeedsAFile) {
    const Finished cast =
        run({"castport", "cast", "--listen", "127.0.0.1:0", "--source", "test", "--loop"});
    EXPECT_NE(cast.status, 0);
    EXPECT_NE(cast.err.find("--loop needs --source file:"), std::string::npos) << cast.err;
}

}  // namespace
}  // namespace castport::test
