// SPDX-License-Identifier: MIT
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "tests/elements/harness.h"
#include "tests/support/media.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

namespace castport::test {
namespace {

using Row = std::vector<std::string>;
using Rows = std::vector<Row>;

const std::string kH264 = "video/x-h264,stream-format=byte-stream,profile=constrained-baseline,";
const std::string kLpcm = "audio/x-raw,format=S16BE,layout=interleaved,rate=48000,channels=2";
const std::string kTs = "video/mpegts,systemstream=true,packetsize=188";

// Pictures of two slices from a stock encoder.
std::vector<Output> pictures(int count) {
    const Harness encoder("openh264enc slice-mode=n-slices num-slices=2",
                          raw_caps("I420", 128, 128));
    std::vector<Output> encoded;
    for (int frame = 0; frame < count; ++frame) {
        std::string i420(128 * 128 * 3 / 2, 0);
        for (size_t i = 0; i < i420.size(); ++i)
            i420[i] = static_cast<char>(i * (frame + 3) / 7);
        encoded.push_back(encoder.push(make_buffer(i420, frame * GST_SECOND / 25)).at(0));
    }
    return encoded;
}

std::array<std::string, 2> slices_of(const Output& picture) {
    const size_t second = picture.bytes.rfind(std::string("\0\0\0\1", 4));
    return {picture.bytes.substr(0, second), picture.bytes.substr(second)};
}

std::vector<int16_t> tone(int frames) {
    std::vector<int16_t> samples(2 * frames);
    for (size_t i = 0; i < samples.size(); ++i)
        samples[i] = static_cast<int16_t>((i % 2 == 0 ? 9000 : 3000) * std::sin(0.03 * i));
    return samples;
}

std::string big_endian(const std::vector<int16_t>& samples) {
    std::string bytes;
    for (const int16_t sample : samples)
        bytes += {static_cast<char>(sample >> 8), static_cast<char>(sample)};
    return bytes;
}

class TsMux : public testing::Test {
protected:
    void start(const std::string& alignment, const std::string& audio_caps = "",
               bool live = false) {
        gst_harness_set_live(video_.get(), live);
        if (!audio_caps.empty()) {
            audio_ =
                std::make_unique<Harness>(gst_harness_new_with_element(mux(), "audio", nullptr));
            gst_harness_set_live(audio_->get(), live);
            audio_->set_caps(audio_caps);
        }
        video_.set_caps(kH264 + "level=(string)3.1,alignment=" + alignment);
    }
    GstElement* mux() const { return video_.get()->element; }

    std::vector<Output> send_video(const std::string& bytes, GstClockTime pts,
                                   bool marker = false) {
        GstBuffer* buffer =
            make_buffer(bytes, pts, FrameInfo{.number = 5, .part = marker ? 0U : 1U});
        if (marker)
            GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_MARKER);
        std::vector<Output> outputs = video_.push(buffer);
        stream_ += join(outputs);
        return outputs;
    }
    void send_audio(const std::string& bytes, GstClockTime pts) {
        ASSERT_EQ(gst_harness_push(audio_->get(), make_buffer(bytes, pts)), GST_FLOW_OK);
        stream_ += join(video_.take());
    }
    void send_pictures(int count) {
        for (const Output& picture : pictures(count))
            send_video(picture.bytes, picture.pts);
    }

    std::string file() const { return scratch_.write("stream.ts", stream_); }
    std::vector<long> pts_of(const std::string& stream) const {
        std::vector<long> times;
        for (Fields& packet : packet_info(file(), stream))
            times.push_back(std::stol(packet["pts"]));
        return times;
    }
    std::vector<long> pcr_ms() const {
        std::vector<long> times;
        for (const Row& row : dissect(file(), "mp2t.pid == 0x1000", {"mp2t.af.pcr"}))
            times.push_back(std::stol(row[0], nullptr, 0) / 27000);
        return times;
    }
    void expect_valid_stream() const {
        EXPECT_EQ(dissect(file(), "mp2t.cc.drop || mpeg_sect.crc.status == 0", {"frame.number"}),
                  Rows{});
        EXPECT_EQ(decode_complaints(file()), "");
    }

    Scratch scratch_;
    Harness video_{gst_harness_new_with_padnames("wfdtsmux", "video", "src")};
    std::unique_ptr<Harness> audio_;
    std::string stream_;
};

TEST_F(TsMux, LaysTheStreamOutAsAndroidDoes) {
    start("au", kLpcm);
    send_pictures(5);
    send_audio(big_endian(tone(4800)), 0);
    EXPECT_EQ(dissect(file(), "mpeg_pat",
                      {"mpeg_pat.version", "mpeg_pat.prog_map_pid", "mpeg_sect.crc.status"})
                  .at(0),
              (Row{"0x01", "0x0100", "1"}));
    EXPECT_EQ(dissect(file(), "mpeg_pmt",
                      {"mpeg_pmt.version", "mpeg_pmt.pcr_pid", "mpeg_pmt.stream.type",
                       "mpeg_pmt.stream.elementary_pid", "mpeg_descr.tag",
                       "mpeg_descr.avc_vid.level_idc"})
                  .at(0),
              (Row{"0x01", "0x1000", "0x1b,0x83", "0x1011,0x1100", "0x28,0x2a,0x83", "0x1f"}));
    EXPECT_EQ(dissect(file(), "mpeg-pes.stream == 0xe0", {"mpeg-pes.length"}).at(0).at(0),
              std::to_string(8 + pictures(1)[0].bytes.size()));
    EXPECT_EQ(dissect(file(), "mpeg-pes.stream == 0xbd",
                      {"mpeg-pes.length", "mpeg-pes.header_data_length"})
                  .at(0),
              (Row{"1934", "7"}));
    EXPECT_EQ(pts_of("v:0"), (std::vector<long>{4500, 8100, 11700, 15300, 18900}));
    expect_valid_stream();
}

TEST_F(TsMux, PassesEachSliceOnAtOnceInOnePesForThePicture) {
    start("nal", kLpcm);
    for (const Output& picture : pictures(4)) {
        for (const int i : {0, 1}) {
            const std::vector<Output> outputs =
                send_video(slices_of(picture)[i], picture.pts, i == 1);
            ASSERT_EQ(outputs.size(), 1U);
            EXPECT_EQ(outputs[0].marker, i == 1);
            EXPECT_EQ(info_of(outputs[0]).part, 1U - i);
            send_audio(big_endian(tone(960)), picture.pts + i * 20 * GST_MSECOND);
        }
    }
    EXPECT_EQ(dissect(file(), "mp2t.pid == 0x1011 && mp2t.pusi == 1", {"mp2t.cc"}).size(), 4U);
    EXPECT_EQ(stream_info(file(), "v:0")["nb_read_frames"], "4");
    expect_valid_stream();
}

TEST_F(TsMux, CarriesPayloadsOfEverySizeUnchanged) {
    start("au");
    const std::string idr = pictures(1)[0].bytes;
    std::string sent;
    for (int filler = 0; filler <= 184; ++filler) {
        // The last unit is too long for the PES length field.
        const std::string unit = idr + std::string("\0\0\1\x0c", 4) +
                                 std::string(filler < 184 ? filler : 70000, '\xff') + '\x80';
        send_video(unit, filler * GST_SECOND / 25);
        sent += unit;
    }
    EXPECT_TRUE(
        run({"ffmpeg", "-v", "error", "-i", file(), "-map", "0:v", "-c", "copy", "-f", "data", "-"})
            .out == sent);
    expect_valid_stream();
}

TEST_F(TsMux, AnIdrAfterAPictureThatWasCutShortGetsItsOwnPes) {
    start("nal");
    const auto idr = slices_of(pictures(1)[0]);
    send_video(idr[0], 0);
    send_video(idr[0], GST_SECOND);
    send_video(idr[1], GST_SECOND, true);
    EXPECT_EQ(pts_of("v:0"), (std::vector<long>{4500, 94500}));
}

TEST_F(TsMux, NewCapsChangeOnlyThePmt) {
    start("au");
    send_pictures(2);
    video_.set_caps(kH264 + "level=(string)4.2,alignment=au");
    send_video(pictures(1)[0].bytes, 80 * GST_MSECOND);
    EXPECT_EQ(dissect(file(), "mpeg_pmt", {"mpeg_pmt.version", "mpeg_descr.avc_vid.level_idc"}),
              (Rows{{"0x01", "0x1f"}, {"0x01", "0x1f"}, {"0x02", "0x2a"}}));
    EXPECT_EQ(pcr_ms(), (std::vector<long>{0, 40, 80}));
    expect_valid_stream();
}

TEST_F(TsMux, TakesThePcrOfLiveInputFromTheClock) {
    start("au", "", true);
    g_object_set(mux(), "pts-lead", guint64{20 * GST_MSECOND}, nullptr);
    for (const Output& picture : pictures(2)) {
        gst_harness_set_time(video_.get(), picture.pts + 7 * GST_MSECOND);
        send_video(picture.bytes, picture.pts);
    }
    EXPECT_EQ(pcr_ms(), (std::vector<long>{7, 47}));
    EXPECT_EQ(pts_of("v:0"), (std::vector<long>{1800, 5400}));
}

TEST_F(TsMux, CutsLpcmIntoTenMillisecondsAndKeepsTheTablesComingWithoutVideo) {
    start("au", kLpcm);
    send_pictures(1);
    const std::vector<int16_t> samples = tone(48 * 7 * 50);
    const std::string bytes = big_endian(samples);
    for (int i = 0; i < 50; ++i)  // 7 ms each, with jitter
        send_audio(bytes.substr(i * 7 * 192, 7 * 192), (i * 7 + i % 3) * GST_MSECOND);

    EXPECT_EQ(decode_audio(file()), samples);
    const Rows pts = dissect(file(), "mpeg-pes.stream == 0xbd", {"mpeg-pes.pts"});
    ASSERT_EQ(pts.size(), 35U);
    for (size_t i = 0; i < pts.size(); ++i)
        EXPECT_NEAR(std::stod(pts[i][0]), 0.05 + 0.01 * i, 1e-6);
    std::vector<long> pcr = pcr_ms();
    EXPECT_EQ(dissect(file(), "mpeg_pmt", {"mp2t.cc"}).size(), pcr.size());
    pcr.push_back(350);
    for (size_t i = 1; i < pcr.size(); ++i)
        EXPECT_LE(pcr[i] - pcr[i - 1], 100);
}

TEST_F(TsMux, AnnouncesAudioBeforeItArrives) {
    const Harness bin("wfdtsmux name=mux  appsrc ! " + kLpcm + " ! mux.audio",
                      kH264 + "alignment=au");
    stream_ = join(bin.push(make_buffer(pictures(1)[0].bytes)));
    EXPECT_EQ(dissect(file(), "mpeg_pmt", {"mpeg_pmt.stream.type"}), Rows{{"0x1b,0x83"}});
}

TEST_F(TsMux, LeavesTheLpcmDescriptorOutOnRequest) {
    g_object_set(mux(), "lpcm-descriptor", FALSE, nullptr);
    start("au", kLpcm);
    send_pictures(2);
    EXPECT_EQ(dissect(file(), "mpeg_pmt", {"mpeg_descr.tag"}).at(0), Row{"0x28,0x2a"});
}

TEST_F(TsMux, CarriesAacWithAndWithoutAdts) {
    for (const std::string format : {"raw", "adts"}) {
        const std::string path = scratch_.path(format + ".ts");
        const Finished launched = run({"gst-launch-1.0", "-q", "audiotestsrc", "num-buffers=20",
                                       "volume=0.5", "!", "audioconvert", "!", "avenc_aac", "!",
                                       "aacparse", "!", "audio/mpeg,stream-format=" + format, "!",
                                       "wfdtsmux", "!", "filesink", "location=" + path});
        ASSERT_EQ(launched.status, 0) << launched.err;
        EXPECT_EQ(decode_complaints(path), "");
        Fields info = stream_info(path, "a:0");
        EXPECT_EQ((Row{info["id"], info["codec_tag"], info["profile"], info["sample_rate"],
                       info["channels"]}),
                  (Row{"0x1100", "0x000f", "LC", "48000", "2"}));
        const std::vector<int16_t> samples = decode_audio(path);
        ASSERT_GE(samples.size(), 2U * 20 * 1024);
        EXPECT_NEAR(*std::max_element(samples.begin() + 10000, samples.begin() + 30000), 16384,
                    1500);
    }
}

TEST_F(TsMux, RefusesAnAacFrameThatAdtsCannotHold) {
    start("au", "audio/mpeg,mpegversion=4,stream-format=raw,rate=48000,channels=2");
    EXPECT_EQ(audio_->error_from(make_buffer(std::string(9000, 0))),
              "9000 bytes are too many for one AAC frame.");
}

// Sends two slices and returns tshark's view of the RTP packets. The first slice has 16 transport
// packets and is sent at 1 s. The second has 7, is sent at 2 s and ends the picture.
Rows dissect_rtp(const std::string& properties, std::vector<Output>& packets) {
    const Harness harness("wfdrtppay timestamp-offset=0 seqnum-offset=10 " + properties, kTs);
    for (const int count : {16, 7}) {
        std::string bytes;
        for (int i = 0; i < count; ++i)
            bytes += "\x47\x1f\xff\x10" + std::string(184, static_cast<char>(i));
        GstBuffer* buffer = make_buffer(bytes, 0, FrameInfo{.part = static_cast<uint32_t>(count)});
        if (count == 7)
            GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_MARKER);
        gst_harness_set_time(harness.get(), count == 7 ? 2 * GST_SECOND : GST_SECOND);
        std::string carried;
        for (const Output& packet : harness.push(buffer))
            carried += packets.emplace_back(packet).bytes.substr(12);
        EXPECT_TRUE(carried == bytes);
    }

    std::string dump;
    for (const Output& packet : packets) {
        dump += "000000";
        for (const uint8_t byte : packet.bytes)
            dump += {' ', "0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
        dump += '\n';
    }
    const Scratch scratch;
    const std::string capture = scratch.path("rtp.pcap");
    EXPECT_EQ(run({"text2pcap", "-u", "19000,19000", scratch.write("dump", dump), capture}).status,
              0);
    return dissect(capture, "rtp.p_type == 33",
                   {"rtp.seq", "rtp.timestamp", "rtp.marker", "udp.length"});
}

TEST(RtpPay, PacksSevenTsPacketsFlushesEachSliceAndStampsTheTimeOfSending) {
    std::vector<Output> packets;
    EXPECT_EQ(dissect_rtp("", packets), (Rows{{"10", "90000", "0", "1336"},
                                              {"11", "90000", "0", "1336"},
                                              {"12", "90000", "0", "396"},
                                              {"13", "180000", "0", "1336"}}));
}

TEST(RtpPay, MarksAPicturesEndOnRequest) {
    std::vector<Output> packets;
    std::string markers;
    for (const Row& row : dissect_rtp("frame-marker=true", packets))
        markers += row[2];
    EXPECT_EQ(markers, "0001");
}

TEST(RtpPay, CHUNK5_OnlyASlicesFirstPacketCarriesItsFrameInfo) {
    std::vector<Output> packets;
    dissect_rtp("", packets);
    ASSERT_EQ(packets.size(), 4U);
    EXPECT_EQ(info_of(packets[0]).part, 16U);
    EXPECT_FALSE(packets[1].info || packets[2].info);
    EXPECT_EQ(info_of(packets[3]).part, 7U);
}

TEST(RtpPay, RefusesPartOfATransportPacket) {
    EXPECT_EQ(Harness("wfdrtppay", kTs).error_from(make_buffer(std::string(200, 0))),
              "A buffer of 200 bytes does not hold whole transport packets.");
}

}  // namespace
}  // namespace castport::test
