// SPDX-License-Identifier: MIT
// What `castport cast` puts on the wire, as ffmpeg and tshark see it.
#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "tests/session/offer.h"
#include "tests/support/media.h"
#include "tests/support/sink.h"

namespace castport::test {
namespace {

class CastStream : public testing::Test {
protected:
    // Runs a whole session of at least this many pictures.
    const Sink& record(const Arguments& cast, const Offer& offer = {}, int pictures = 20) {
        session_.emplace(cast, Arguments{"--m3", scratch_.write("m3", offer.text())});
        session_->sink.await_pictures(pictures);
        EXPECT_EQ(session_->sink.finish(), 0) << session_->output();
        EXPECT_EQ(session_->cast.wait(), 0) << session_->output();
        return session_->sink;
    }

    Scratch scratch_;
    std::optional<LoopbackSession> session_;
};

void expect_colour(const Image& picture, int x, int y, std::array<int, 3> wanted) {
    for (size_t i = 0; i < wanted.size(); ++i)
        EXPECT_NEAR(picture.rgb(x, y)[i], wanted[i], 12) << "at " << x << "," << y;
}

void expect_colour_bars(const Image& picture) {
    for (int bar = 0; bar < 8; ++bar) {
        expect_colour(picture, picture.width * (2 * bar + 1) / 16, picture.height / 4,
                      {bar & 2 ? 0 : 255, bar & 4 ? 0 : 255, bar & 1 ? 0 : 255});
    }
}

int loudest(const std::vector<int16_t>& samples) {
    return samples.empty() ? -1 : *std::ranges::max_element(samples);
}

TEST_F(CastStream, TheDefaultsGive1080p60ThatFfmpegDecodesWithoutAWarning) {
    LoopbackSession session({"--source", "test"});
    session.sink.await_pictures(30);
    ASSERT_EQ(session.sink.finish(), 0) << session.output();
    EXPECT_EQ(session.cast.wait(), 0);
    EXPECT_EQ(session.cast.err(), "");
    EXPECT_NE(session.cast.out().find("mode: 1920x1080@60"), std::string::npos);

    const std::string recording = session.sink.recording();
    EXPECT_EQ(run({"ffmpeg", "-v", "warning", "-i", recording, "-f", "null", "-"}).err, "");
    Fields video = stream_info(recording, "v:0");
    EXPECT_EQ(video["width"] + "x" + video["height"], "1920x1080");
    EXPECT_EQ(video["profile"], "Constrained Baseline");
    EXPECT_EQ(video["level"], "42");
    EXPECT_EQ(video["color_space"], "bt709");
    expect_colour_bars(decode_video(recording, Pixels::Rgb, 25, 1).at(0));
}

TEST_F(CastStream, PacketsAreLaidOutAsAndroidDoesAndNoneIsMissing) {
    const Sink& sink = record({"--source", "test"}, {.slices = 4});
    std::set<std::string> sources;
    std::set<int> pids;
    std::optional<int> sequence;
    for (const auto& row :
         dissect(sink.capture(), "rtp", {"rtp.p_type", "rtp.ssrc", "rtp.seq", "udp.length"})) {
        EXPECT_EQ(row[0], "33");
        sources.insert(row[1]);
        EXPECT_EQ(std::stoi(row[2]), sequence.value_or(std::stoi(row[2])));
        sequence = (std::stoi(row[2]) + 1) % 65536;
        EXPECT_LE(std::stoi(row[3]), 8 + 12 + 7 * 188);
    }
    for (const auto& row : dissect(sink.recording(), "mp2t && !mp2t.cc.drop", {"mp2t.pid"}))
        pids.insert(std::stoi(row[0], nullptr, 16));
    EXPECT_EQ(sources.size(), 1U);
    EXPECT_EQ(pids, (std::set{0, 0x100, 0x1000, 0x1011, 0x1100}));
    EXPECT_TRUE(dissect(sink.capture(), "_ws.malformed || mp2t.cc.drop", {"frame.number"}).empty());
}

TEST_F(CastStream, AStillScreenIsRepeatedOnTheGridOfFramePeriods) {
    const Sink& sink = record({"--source", "test:still"}, {}, 40);
    const auto packets = packet_info(sink.recording(), "v:0");
    ASSERT_GE(packets.size(), 40U);
    constexpr int kMaxRepeatBytes = 100;
    const long last = std::stol(packets.back().at("pts"));
    for (size_t i = 1; i < packets.size(); ++i) {
        const long pts = std::stol(packets[i].at("pts"));
        EXPECT_GT(pts, std::stol(packets[i - 1].at("pts")));
        // A new frame that comes early leaves the grid, to keep within the latency profile.
        if (std::stoi(packets[i].at("size")) < kMaxRepeatBytes) {
            EXPECT_EQ((last - pts) % 1500, 0);
        }
    }
    EXPECT_LT(std::stoi(packets.back().at("size")), kMaxRepeatBytes);
    expect_colour_bars(decode_last_picture(sink.recording(), Pixels::Rgb));
}

TEST_F(CastStream, ThereAreAsManySlicesAsTheSinkAllows) {
    for (const uint16_t slices : {1, 3}) {
        const Sink& sink = record({"--source", "test"}, {.slices = slices}, 5);
        const std::vector<int> starts = h264_syntax(sink.recording(), "first_mb_in_slice");
        EXPECT_EQ(std::set(starts.begin(), starts.end()).size(), slices);
        EXPECT_EQ(decode_complaints(sink.recording()), "");
    }
}

TEST_F(CastStream, AToneArrivesAsAac) {
    const Sink& sink = record({"--source", "test", "--audio", "tone"});
    EXPECT_EQ(stream_info(sink.recording(), "a:0")["codec_name"], "aac");
    EXPECT_NEAR(loudest(decode_audio(sink.recording())), 8192, 2000);
}

TEST_F(CastStream, AToneArrivesAsLpcmAtASinkWithoutAac) {
    const Sink& sink =
        record({"--source", "test", "--audio", "tone"}, {.audio = "LPCM 00000002 00"});
    EXPECT_NEAR(loudest(decode_audio(sink.recording())), 8192, 2);
    EXPECT_EQ(decode_complaints(sink.recording()), "");
}

TEST_F(CastStream, WithNoSoundThereIsSilenceInThePreferredCodec) {
    const Sink& sink = record({"--source", "test", "--set", "audio-codec=lpcm"},
                              {.audio = "LPCM 00000002 00, AAC 00000001 00"});
    EXPECT_NE(sink.out().find("LPCM"), std::string::npos);
    EXPECT_EQ(loudest(decode_audio(sink.recording())), 0);
}

TEST_F(CastStream, NoiseKeepsToTheBitRate) {
    const Sink& sink =
        record({"--source", "gst:videotestsrc pattern=snow", "--bitrate", "1000"}, {}, 90);
    const auto packets = packet_info(sink.recording(), "v:0");
    double bits = 0;
    for (const Fields& packet : packets)
        bits += 8 * std::stod(packet.at("size"));
    const double seconds =
        std::stod(packets.back().at("pts_time")) - std::stod(packets.front().at("pts_time"));
    EXPECT_LT(bits, 1e6 * (seconds + 0.3));
    EXPECT_GT(bits, 1e5);
}

TEST_F(CastStream, AFileOfAnotherShapeIsLetterboxed) {
    const std::string image = scratch_.path("red square.png");
    ASSERT_EQ(run({"ffmpeg", "-f", "lavfi", "-i", "color=0xff0000:s=90x90,format=rgb24",
                   "-frames:v", "1", image})
                  .status,
              0);
    const Image picture =
        decode_last_picture(record({"--source", "file:" + image}).recording(), Pixels::Rgb);
    expect_colour(picture, 320, 180, {255, 0, 0});
    expect_colour(picture, 150, 10, {255, 0, 0});
    expect_colour(picture, 120, 180, {0, 0, 0});
}

TEST_F(CastStream, OtherEncodersGiveTheSamePicture) {
    for (const char* encoder : {"openh264", "gst:openh264enc bitrate=2000000"}) {
        const Sink& sink = record({"--source", "test", "--encoder", encoder}, {.slices = 2});
        EXPECT_EQ(decode_complaints(sink.recording()), "") << encoder;
        Fields video = stream_info(sink.recording(), "v:0");
        EXPECT_EQ(video["color_space"] + " " + video["color_range"], "bt709 tv") << encoder;
        expect_colour_bars(decode_last_picture(sink.recording(), Pixels::Rgb));
    }
}

TEST_F(CastStream, APauseEndsWithAnIdrInTheSameStream) {
    LoopbackSession session({"--source", "test", "--mode", "640x360@60"});
    session.sink.await_pictures(5);
    session.sink.send("pause");
    await(session.cast, "state: paused");
    await(session.sink, "paused");
    session.sink.send("play");
    await(session.sink, "idr");
    session.sink.await_pictures(5);
    ASSERT_EQ(session.sink.finish(), 0);
    EXPECT_EQ(decode_complaints(session.sink.recording()), "");
    EXPECT_NE(session.sink.out().find(", 0 lost"), std::string::npos) << session.sink.out();
}

}  // namespace
}  // namespace castport::test
