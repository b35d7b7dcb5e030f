// SPDX-License-Identifier: MIT
#include "tests/support/sink.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>
#include <random>

#include "tests/sink/source.h"
#include "tests/support/media.h"
#include "userspace/programs/castport-sink/reorder.h"
#include "wfd/edid.h"
#include "wfd/ts.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using Source = wfd::SourceSession;

constexpr wfd::Mode kMode{640, 360, 30};

// Ten moving pictures in BT.709, with an IDR at 0 and 6, from an encoder and a muxer that are not
// ours. They are small enough for the smallest socket buffer.
std::string clip(bool state_lengths = true) {
    const auto make = [](const char* omit_lengths) {
        return run({"ffmpeg",
                    "-v",
                    "error",
                    "-f",
                    "lavfi",
                    "-i",
                    "testsrc=160x96:30",
                    "-frames:v",
                    "10",
                    "-vf",
                    "hue=h=n*30,scale=out_color_matrix=bt709,format=yuv420p",
                    "-colorspace",
                    "bt709",
                    "-color_primaries",
                    "bt709",
                    "-color_trc",
                    "bt709",
                    "-c:v",
                    "libx264",
                    "-profile:v",
                    "baseline",
                    "-qp",
                    "20",
                    "-x264-params",
                    "keyint=6:scenecut=0",
                    "-omit_video_pes_length",
                    omit_lengths,
                    "-f",
                    "mpegts",
                    "-"})
            .out;
    };
    static const std::string with_lengths = make("0");
    return state_lengths ? with_lengths : make("1");
}

class SinkProgram : public testing::Test {
protected:
    wfd::SinkCapabilities connect(const Arguments& arguments = {}) {
        sink_ = std::make_unique<Sink>(source_.address(), arguments);
        return source_.accept();
    }
    void play(const Arguments& arguments = {}) {
        connect(arguments);
        source_.select(kMode);
        source_.await_playing();
        await(*sink_, "playing");
    }
    void expect_teardown() {
        EXPECT_EQ(source_.await<wfd::Ended>().cause, wfd::EndCause::PeerTeardown);
        EXPECT_EQ(sink_->wait(), 0) << sink_->output();
    }
    void finish() {
        sink_->send("teardown");
        expect_teardown();
    }
    std::string recorded() const { return read_file(sink_->recording(), 1 << 20).value(); }

    Scratch scratch_;
    ScriptedSource source_;
    std::unique_ptr<Sink> sink_;
};

TEST_F(SinkProgram, RecordsAndReportsASession) {
    play({"--frames", "10"});
    source_.stream(clip());
    expect_teardown();
    EXPECT_TRUE(recorded() == clip());

    const auto packets = dissect(sink_->capture(), "rtp && mp2t", {"rtp.seq", "frame.time_epoch"});
    ASSERT_EQ(packets.size(), (clip().size() + 1315) / 1316);
    EXPECT_EQ(packets[6][0], "0");
    EXPECT_LT(std::stold(packets.front()[1]), std::stold(packets.back()[1]));
    EXPECT_EQ(sink_->output(),
              "connected: " + source_.address() +
                  "\nformat: 640x360@30 CBP level 3.1, 1 slice; LPCM 48000 Hz, 2 channels\n"
                  "playing\nfirst picture\nidr\nidr\nended: the session was closed\n"
                  "summary: 10 pictures, " +
                  std::to_string(packets.size()) + " packets, 0 lost\n");
}

TEST_F(SinkProgram, SavesTheLastPictureAsFfmpegSeesIt) {
    play({"--frames", "10", "--png", scratch_.path("last.png")});
    source_.stream(clip());
    expect_teardown();
    const Image png = decode_last_picture(scratch_.path("last.png"), Pixels::Rgb);
    const auto pictures = decode_video(sink_->recording(), Pixels::Rgb);
    EXPECT_GT(psnr(png.data, pictures.at(9).data), psnr(png.data, pictures.at(8).data) + 6);
    // Compare inside the colour bars, where chroma upsampling makes no difference but the colour
    // matrix does.
    for (int x = 30; x < 140; x += 20) {
        for (int channel = 0; channel < 3; ++channel)
            EXPECT_NEAR(png.rgb(x, 2)[channel], pictures[9].rgb(x, 2)[channel], 5) << x;
    }
}

TEST_F(SinkProgram, EndsTheRecordingBeforeAPictureThatMayBeIncomplete) {
    play({"--frames", "9"});
    const std::string ts = clip(false);
    source_.stream(ts.substr(0, ts.size() - wfd::ts::kPacketSize));
    expect_teardown();
    EXPECT_EQ(stream_info(sink_->recording(), "v:0")["nb_read_frames"], "9");
    EXPECT_EQ(decode_complaints(sink_->recording()), "");
}

TEST_F(SinkProgram, CountsALostPacketAndSkipsItsPicture) {
    play({"--command", "frames 9"});
    source_.stream(clip(), 1);
    EXPECT_EQ(await(*sink_, "frames:"), "frames: 9");
    source_.await<Source::IdrRequested>();
    finish();
    EXPECT_TRUE(await(*sink_, "summary: 9 pictures").ends_with(", 1 lost"));
}

TEST_F(SinkProgram, RecordsOnlyRtpAndOnlyFromTheSource) {
    play({"--frames", "10"});
    source_.stream(clip().substr(0, 1316), -1, "127.0.0.2:0");
    source_.send_datagram("not RTP, although long enough");
    source_.send_datagram("");
    source_.stream(clip());
    expect_teardown();
    EXPECT_TRUE(recorded() == clip());
}

TEST_F(SinkProgram, OffersItsNameInM3AndInItsEdid) {
    const auto sink = connect({"--name", "Kitchen"});
    EXPECT_EQ(sink.friendly_name, "Kitchen");
    EXPECT_EQ(wfd::edid_name(sink.edid.bytes), "Kitchen");
}

TEST_F(SinkProgram, OffersAGivenReplyWithOnlyThePortsChanged) {
    const std::string video = "wfd_video_formats: 0 0 1 1 0 0 40\r\n";
    const auto sink = connect(
        {"--m3", scratch_.write("m3", "\ufeffRTSP/1.0 200 OK\r\nCSeq: 2\r\n\r\n" + video +
                                          "wfd_client_rtp_ports: RTP/AVP/UDP;unicast 1 0\r\n")});
    const auto ports = sink.rtp_ports.value_or(wfd::ClientRtpPorts{});
    EXPECT_GT(ports.primary, 1);
    EXPECT_EQ(sink.parameters.to_string(),
              video + "wfd_client_rtp_ports: " + ports.to_string() + "\r\n");
}

TEST(SinkOffer, HasAGivenEdidByteForByte) {
    const Scratch scratch;
    const wfd::DisplayEdid corrupt{true, {0x00, 0xff, 0x0a}};
    for (const auto& [path, expected] :
         {std::pair{scratch.write("binary", {"\0\xff\n", 3}), corrupt},
          {scratch.write("hex", "00 FF\n0a\n"), corrupt},
          {scratch.write("utf-16", {"\xff\xfe"
                                    "0\0"
                                    "0\0F\0F\0"
                                    "0\0a\0",
                                    14}),
           corrupt},
          {"none", {}}}) {
        ScriptedSource source;
        const Sink sink(source.address(), {"--edid", path});
        EXPECT_EQ(source.accept().edid, expected) << path;
    }
}

TEST_F(SinkProgram, TurnsCommandsIntoRequests) {
    play();
    sink_->send("idr\npause\nplay\nstandby\ndance\nframes");
    source_.await<Source::IdrRequested>();
    source_.await<Source::Paused>();
    source_.await<Source::Playing>();
    source_.await<Source::Standby>();
    await(*sink_, "ignored: 'dance' is not a command");
    await(*sink_, "ignored: 'frames' is not of the form 'frames N'");
    for (const char* line : {"paused", "playing", "standby"})
        await(*sink_, line);
    source_.session.advance(wfd::Time(10s));
    source_.flush();
    EXPECT_EQ(await(*sink_, "keep-alive"), "keep-alive");
}

TEST_F(SinkProgram, StartsWithoutAMonitorAndGetsOne) {
    EXPECT_FALSE(connect({"--command", "unplug"}).has_monitor);
    source_.select(kMode);
    source_.await_playing();
    sink_->send("plug dvi");
    EXPECT_EQ(source_.await<Source::ConnectorChanged>().type, wfd::ConnectorType::Dvi);
    source_.session.query_capabilities({});
    EXPECT_TRUE(wfd::validate_edid(source_.await<Source::Capabilities>().sink.edid.bytes));
}

TEST_F(SinkProgram, RefusesAsManyFormatsAsItIsTold) {
    connect({"--command", "refuse 2"});
    for (int i = 0; i < 2; ++i) {
        source_.select(kMode);
        source_.await<Source::FormatRefused>();
    }
    source_.select(kMode);
    EXPECT_EQ(source_.await<Source::FormatAccepted>().format.video.mode, kMode);
}

TEST_F(SinkProgram, DelaysMessagesOnCommand) {
    play();
    const auto start = std::chrono::steady_clock::now();
    sink_->send("delay 200\nidr");
    source_.await<Source::IdrRequested>();
    EXPECT_GE(std::chrono::steady_clock::now() - start, 200ms);
}

TEST_F(SinkProgram, SaysNothingOnceMuted) {
    play();
    sink_->send("mute\nidr\nteardown");
    EXPECT_EQ(source_.await<wfd::Ended>().cause, wfd::EndCause::ConnectionLost);
}

TEST_F(SinkProgram, ContinuesAfterEndOfInputAndTearsDownOnASignal) {
    play({"--command", "frames 10"});
    sink_->close_input();
    source_.stream(clip());
    await(*sink_, "frames: 10");
    sink_->signal(SIGINT);
    expect_teardown();
}

TEST_F(SinkProgram, TearsDownAfterItsDuration) {
    play({"--duration", "0.05"});
    expect_teardown();
}

TEST_F(SinkProgram, FailsInOneLineWhenTheSourceVanishes) {
    play();
    source_.hang_up();
    EXPECT_EQ(sink_->wait(), 1);
    EXPECT_EQ(sink_->err(), "castport-sink: the source closed the connection without a teardown\n");
}

TEST_F(SinkProgram, TearsDownAndFailsWhenTheDiskIsFull) {
    Program sink({"castport-sink", "--connect", source_.address(), "--record", "/dev/full"});
    source_.accept();
    source_.select(kMode);
    source_.await_playing();
    source_.stream(clip());
    EXPECT_TRUE(source_.await<wfd::Ended>().orderly());
    EXPECT_EQ(sink.wait(), 1);
    EXPECT_EQ(sink.err(), "castport-sink: cannot write /dev/full: No space left on device\n");
}

TEST_F(SinkProgram, RefusesBadArgumentsInOneLineAndKeepsAnOldRecording) {
    const std::string old = scratch_.write("old.ts", "old");
    for (const auto& [option, value, complaint] : std::vector<std::array<std::string, 3>>{
             {"--m3", scratch_.path("missing"), "No such file"},
             {"--m3", scratch_.write("empty", ""), "has no parameters"},
             {"--edid", scratch_.path("empty"), "is empty"},
             {"--png", scratch_.path("missing/a.png"), "cannot write"},
             {"--name", "two\nlines", "one line"},
             {"--command", "plug scart", "plug [TYPE]"},
             {"--duration", "-1", "--duration"}}) {
        const Finished sink =
            run({"castport-sink", "--connect", source_.address(), "--record", old, option, value});
        EXPECT_GT(sink.status, 0);
        EXPECT_NE(sink.err.find(complaint), std::string::npos) << sink.err;
        EXPECT_EQ(std::ranges::count(sink.err, '\n'), 1) << sink.err;
    }
    EXPECT_EQ(scratch_.read("old.ts"), "old");
}

TEST(RtpPacket, FindsThePayloadBehindAnExtensionAndBeforePadding) {
    std::vector<uint8_t> datagram(12 + 4 + 8 + wfd::ts::kPacketSize + 3);
    datagram[0] = 0xb1;
    datagram[1] = 0x80 | 33;
    datagram[19] = 1;
    datagram.back() = 3;
    const auto payload = sink::RtpPacket::parse(datagram).value_or(sink::RtpPacket{}).payload;
    EXPECT_EQ(payload.data(), &datagram[24]);
    EXPECT_EQ(payload.size(), wfd::ts::kPacketSize);
    datagram[18] = 1;
    EXPECT_FALSE(sink::RtpPacket::parse(datagram));
}

TEST(Reorder, RestoresTheOrderAndSkipsPacketsThatStayMissing) {
    std::vector<uint16_t> order;
    sink::Reorder reorder([&](const sink::RtpPacket& packet) { order.push_back(packet.sequence); });
    for (const uint16_t sequence : {65534, 0, 0, 65535, 65534, 3, 2})
        reorder.add({sequence}, {});
    EXPECT_EQ(order, (std::vector<uint16_t>{65534, 65535, 0}));
    reorder.advance(sink::Time(sink::Reorder::kMaxWait));
    reorder.add({1}, {});
    EXPECT_EQ(order, (std::vector<uint16_t>{65534, 65535, 0, 2, 3}));
}

TEST(PictureAssembler, RecoversFromMangledPackets) {
    const std::string ts = clip();
    const std::vector<uint8_t> intact(ts.begin(), ts.end());
    std::mt19937 random(1);
    sink::PictureAssembler stream;
    for (uint16_t sequence = 0; sequence < 400; sequence += 2) {
        std::vector<uint8_t> mangled = intact;
        for (size_t at = 0; at < mangled.size(); at += wfd::ts::kPacketSize)
            mangled[at + random() % 20] = random();
        stream.add({sequence, mangled});
        ASSERT_GE(stream.add({static_cast<uint16_t>(sequence + 1), intact}).size(), 10U);
    }
}

TEST(PictureAssembler, HalfAnAudioPacketDoesNotCountAsComplete) {
    wfd::ts::Writer::Packets packets;
    wfd::ts::Writer().write_lpcm(packets, std::array<uint8_t, wfd::ts::kLpcmBytes>{}, {});
    const size_t half = 7 * wfd::ts::kPacketSize;
    sink::PictureAssembler stream;
    stream.add({0, std::span(packets).first(half)});
    EXPECT_EQ(stream.complete_bytes(), 0U);
    stream.add({1, std::span(packets).subspan(half)});
    EXPECT_EQ(stream.complete_bytes(), packets.size());
}

}  // namespace
}  // namespace castport::test
