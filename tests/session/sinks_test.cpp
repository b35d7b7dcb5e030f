// SPDX-License-Identifier: MIT
// Sessions with replies like those of real sinks, with the vendors' extensions, and with quirks.
#include <glib.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <thread>

#include "tests/session/offer.h"
#include "tests/support/media.h"
#include "tests/support/sink.h"
#include "tests/support/text.h"
#include "userspace/lib/base/text.h"

namespace castport::test {
namespace {

using TextByName = std::map<std::string, std::string>;

// The format that each reply in sinks/ must get.
const TextByName kFixtureFormats{
    {"high-profile-listed-first", "1920x1080@30 CBP level 4.1, 1 slice; AAC"},
    {"high-profile-only", "1920x1080@50 CHP level 4.2, 1 slice; AAC"},
    {"level-too-low", "1280x720@30 CBP level 3.1, 1 slice; AAC"},
    {"level-too-low-with-tablet-edid", "1920x1080@60 CBP level 3.1, 1 slice; AAC"},
    {"lower-case-hex", "1920x1080@60 CBP level 4.2, 1 slice; AAC"},
    {"microsoft-extensions", "1920x1080@30 CBP level 4.2, 1 slice; AAC"},
    {"one-mode-and-bit-rate-in-kbit", "1280x720@30 CHP level 4, 1 slice; LPCM"},
    {"r2-adds-1080p60-and-4k", "1920x1080@60 CBP level 4.2, 1 slice, R2; AAC"},
    {"r2-lines-only", "1920x1080@60 CBP level 4.2, 1 slice, R2; LPCM"},
    {"samsung-extensions", "1920x1080@60 CBP level 4.2, 1 slice; AAC"},
    {"slices-in-r1-and-every-bit-in-r2", "1920x1080@60 CBP level 4.2, 1 slice, R2; AAC"},
    {"surround-audio", "1920x1080@60 CBP level 4.2, 1 slice; AAC"},
    {"two-profiles-up-to-1080p30", "1920x1080@30 CBP level 4.2, 1 slice; AAC"},
    {"video-line-only", "1920x1080@30 CBP level 4, 1 slice; LPCM"},
    {"widi-with-3d-and-level-4", "1920x1080@30 CBP level 4, 1 slice; AAC"},
};

// The same for the devices in docs/sinks.md. Their replies are not part of the project.
const TextByName kDeviceFormats{
    {"actiontec-screenbeam-sbwd100a", "1920x1080@30 CBP level 4.1, 1 slice; AAC"},
    {"castr-pi", "1280x720@30 CHP level 4, 1 slice; LPCM"},
    {"lazycast", "1920x1080@50 CHP level 4.2, 1 slice; AAC"},
    {"lg-webos-2024", "1920x1080@60 CBP level 4.2, 1 slice, R2; AAC"},
    {"lg-webos-un8000", "1920x1080@30 CBP level 4.2, 1 slice; AAC"},
    {"microsoft-wireless-display-adapter-2015", "1920x1080@30 CBP level 4, 1 slice; LPCM"},
    {"samsung-7-series", "1920x1080@60 CBP level 4.2, 1 slice; AAC"},
    {"samsung-galaxy-tab-s10fe", "1280x720@30 CBP level 3.1, 1 slice; AAC"},
    {"samsung-galaxy-tab-s10feplus-to-windows", "1920x1080@60 CBP"},
    {"samsung-hg50bu800", "1920x1080@60 CBP level 4.2, 1 slice; AAC"},
    {"sony-bravia-android14", "1920x1080@60 CBP level 4.2, 1 slice, R2; AAC"},
    {"viewsonic-receiver", "1920x1080@30 CBP level 4.2, 1 slice; AAC"},
    {"windows10-19041-connect", "1920x1080@60 CBP level 4.2, 1 slice, R2; LPCM"},
    {"windows10-2016-connect", "1920x1080@60 CBP level 4.2, 1 slice; AAC"},
};

// The contents of each NAME.txt in the folder. Throws if the folder is missing or has no such file.
TextByName replies_in(const std::string& folder) {
    TextByName replies;
    for (const auto& file : std::filesystem::directory_iterator(folder)) {
        if (file.path().extension() == ".txt")
            replies[file.path().stem()] = read_file(file.path(), 1 << 20).value();
    }
    if (replies.empty())
        throw std::runtime_error(folder + " contains no replies (*.txt)");
    return replies;
}

class Sinks : public testing::Test {
protected:
    // castport-sink refuses any format that its reply does not offer.
    Sink& record(const std::string& reply, const Arguments& settings = {}, int pictures = 10) {
        Arguments arguments{"--source", "test"};
        for (const std::string& setting : settings)
            arguments.insert(arguments.end(), {"--set", setting});
        session_.emplace(arguments, Arguments{"--m3", scratch_.write("m3", reply)});
        session_->sink.await_pictures(pictures);
        EXPECT_EQ(session_->sink.finish(), 0) << session_->output();
        EXPECT_EQ(session_->cast.wait(), 0) << session_->output();
        return session_->sink;
    }

    // An empty `format` accepts any format.
    void expect_working_session(const std::string& reply, const std::string& format) {
        const Sink& sink = record(reply);
        EXPECT_TRUE(contains(sink.out(), "format: " + format));
        EXPECT_FALSE(contains(sink.out(), "refused"));
        EXPECT_EQ(decode_complaints(sink.recording()), "");
    }

    size_t count(const std::string& path, const std::string& filter) {
        return dissect(path, filter, {"frame.number"}).size();
    }

    Scratch scratch_;
    std::optional<LoopbackSession> session_;
};

TEST(SinkReplies, AnEmptyOrMissingFolderIsAnError) {
    const Scratch scratch;
    scratch.write("README.md", "This is not a reply.");
    EXPECT_THROW(replies_in(scratch.path("")), std::runtime_error);
    EXPECT_THROW(replies_in(scratch.path("missing")), std::runtime_error);
    scratch.write("tv.txt", "wfd_audio_codecs: none");
    EXPECT_EQ(replies_in(scratch.path("")), (TextByName{{"tv", "wfd_audio_codecs: none"}}));
}

// $CASTPORT_SINK_REPLIES may name a folder of further replies, such as those of real devices.
TEST_F(Sinks, EachReplyGetsItsBestModeAndAStreamThatDecodes) {
    const TextByName fixtures = replies_in(SINK_FIXTURES);
    ASSERT_EQ(fixtures.size(), kFixtureFormats.size());
    for (const auto& [name, format] : kFixtureFormats) {
        SCOPED_TRACE(name);
        expect_working_session(fixtures.at(name), format);
    }

    const char* extra_folder = g_getenv("CASTPORT_SINK_REPLIES");
    if (extra_folder == nullptr)
        return;
    for (const auto& [name, reply] : replies_in(extra_folder)) {
        SCOPED_TRACE(name);
        const auto known = kDeviceFormats.find(name);
        expect_working_session(reply, known != kDeviceFormats.end() ? known->second : "");
    }
}

TEST_F(Sinks, ATvOf768LinesGetsItsOwnSizeOr720pAtSixtyHertz) {
    std::string edid = read_file(SINK_FIXTURES "/tv-768-lines.hex", 1 << 20).value();
    std::erase_if(edid, [](char c) { return g_ascii_isspace(c); });
    Offer offer{.modes = {{1920, 1080, 60}, {1920, 1080, 30}, {1920, 1080, 24}, {1280, 720, 60}},
                .more = "wfd_display_edid: 0002 " + edid + "\n"};
    EXPECT_TRUE(contains(record(offer.text(), {}, 1).out(), "format: 1280x720@60"));
    offer.modes.push_back({1366, 768, 60});
    EXPECT_TRUE(contains(record(offer.text(), {}, 1).out(), "format: 1366x768@60"));
}

TEST_F(Sinks, ABitRateLimitChoosesTheModeOrIsIgnoredIfItIsTooLowForEveryMode) {
    Offer offer{.modes = {{1280, 720, 60}, kSmall}, .more = "microsoft_max_bitrate: 1000000\n"};
    EXPECT_TRUE(contains(record(offer.text(), {}, 1).out(), "format: 640x360@60"));
    EXPECT_TRUE(contains(session_->cast.out(), "bitrate: 1000 kbit/s"));
    offer.more = "microsoft_max_bitrate: 8000\n";
    EXPECT_TRUE(contains(record(offer.text(), {}, 1).out(), "format: 1280x720@60"));
    EXPECT_TRUE(contains(session_->cast.out(), "bitrate-limit: ignored"));
    EXPECT_TRUE(contains(session_->cast.out(), "bitrate: 8000 kbit/s"));
}

TEST_F(Sinks, FourKIsChosenWhereTheBitRateSuffices) {
    const Sink& sink = record(
        "wfd2_video_formats: 00 01 01 0040 000000080100 0 0 00 0 0 0 00\n"
        "wfd2_audio_codecs: AAC 00000001 00\n",
        {"bitrate=20000"}, 3);
    Fields video = stream_info(sink.recording(), "v:0");
    EXPECT_EQ(video["height"] + " " + video["level"], "2160 51");
    EXPECT_EQ(decode_complaints(sink.recording()), "");
}

TEST_F(Sinks, TheMarkerEndsEachPictureOnlyWithMicrosoftsExtensions) {
    const std::string reply = Offer{.slices = 2, .more = "microsoft_max_bitrate: 1500000\n"}.text();
    const Sink& sink = record(reply);
    EXPECT_NEAR(count(sink.capture(), "rtp.marker == 1"),
                packet_info(sink.recording(), "v:0").size(), 1);
    EXPECT_TRUE(contains(session_->cast.out(), "bitrate: 1500 kbit/s"));
    EXPECT_EQ(count(record(reply, {"frame-marker=false"}).capture(), "rtp.marker == 1"), 0U);
    EXPECT_EQ(count(record(Offer().text()).capture(), "rtp.marker == 1"), 0U);
}

TEST_F(Sinks, AQuirkAppliesToTheSinkThatItNames) {
    const std::string quirks =
        "quirks=kitchen: mode=640x360@60 audio-codec=lpcm; ACME X1: mode=640x360@30";
    Offer offer{.modes = {kVga, kSmall, {640, 360, 30}},
                .audio = "AAC 00000001 00, LPCM 00000002 00"};
    for (const auto& [lines, format] :
         {std::pair{"intel_friendly_name: TV in the Kitchen\n",
                    "640x360@60 CBP level 4.2, 1 slice; LPCM"},
          {"intel_sink_manufacturer_name: Acme\nintel_sink_model_name: X1\n", "640x360@30"},
          {"intel_friendly_name: Study\n", "640x480@60 CBP level 4.2, 1 slice; AAC"}}) {
        offer.more = lines;
        EXPECT_TRUE(contains(record(offer.text(), {quirks}, 1).out(), format)) << lines;
    }
}

TEST_F(Sinks, AnInvalidQuirkIsReportedAtStartUp) {
    for (const auto& [quirks, cause] : {std::pair{"keep-alive=0", "names no device"},
                                        {"TV: encoder=x264", "a quirk cannot set"},
                                        {"TV: padding=lots", "padding 'lots'"}}) {
        const Finished cast = run({"castport", "cast", "--listen", "127.0.0.1:0", "--source",
                                   "test", "--set", std::string("quirks=") + quirks});
        EXPECT_EQ(cast.status, 1);
        EXPECT_TRUE(contains(cast.err, cause));
    }
}

TEST_F(Sinks, AForcedModeIsProposedThoughItWasNotOffered) {
    LoopbackSession session(
        {"--source", "test", "--mode", "1280x720@60", "--set", "force-mode=true"},
        {"--m3", scratch_.write("m3", Offer().text())});
    EXPECT_TRUE(contains(await(session.sink, "refused"), "1280x720@60"));
}

TEST_F(Sinks, PaddingKeepsTheRateUpOnAStillScreen) {
    const Sink& sink = record(Offer().text(), {"padding=2000"}, 30);
    EXPECT_GT(count(sink.recording(), "mp2t.pid == 0x1fff"), 200U);
    EXPECT_EQ(decode_complaints(sink.recording()), "");
}

TEST_F(Sinks, TheLpcmDescriptorCanBeLeftOut) {
    const std::string reply = Offer{.audio = "LPCM 00000002 00"}.text();
    const std::string described = "mpeg_descr.tag == 0x83";
    EXPECT_GT(count(record(reply, {}, 2).recording(), described), 0U);
    EXPECT_EQ(count(record(reply, {"lpcm-descriptor=false"}, 2).recording(), described), 0U);
}

TEST_F(Sinks, ASinkThatCannotRequestIdrPicturesGetsThemPeriodically) {
    LoopbackSession session(
        {"--source", "test:still", "--encoder", "openh264"},
        {"--m3", scratch_.write("m3", Offer{.more = "wfd_idr_request_capability: 0\n"}.text())});
    // These are the first IDR picture, its three repeats for a player that starts late, and one
    // periodic IDR picture.
    for (int i = 0; i < 5; ++i)
        EXPECT_EQ(await(session.sink, "idr"), "idr");
    EXPECT_LT(session.sink.await_pictures(1), 600);
}

TEST_F(Sinks, TheScreenEncoderGetsAnUnseenRepairInPlaceOfAPeriodicIdrPicture) {
    LoopbackSession session(
        {"--source", "test:still", "--encoder", "screen"},
        {"--m3", scratch_.write("m3", Offer{.more = "wfd_idr_request_capability: 0\n"}.text())},
        {{"GST_DEBUG", "castporth264enc:DEBUG"}});
    for (int i = 0; i < 4; ++i)
        EXPECT_EQ(await(session.sink, "idr"), "idr");
    EXPECT_TRUE(session.cast.wait_for("starting an unseen repair")) << session.output();
}

TEST_F(Sinks, SoundThatWasMissedWhileTheHostWasStoppedIsDropped) {
    for (const char* audio : {"LPCM 00000002 00", "AAC 00000001 00"}) {
        LoopbackSession session({"--source", "test:still", "--audio", "tone"},
                                {"--m3", scratch_.write("m3", Offer{.audio = audio}.text())});
        session.sink.await_pictures(20);
        const pid_t host = session.cast.host_pid();
        kill(host, SIGSTOP);
        std::this_thread::sleep_for(std::chrono::seconds(3));
        kill(host, SIGCONT);
        session.sink.await_pictures(60);
        ASSERT_EQ(session.sink.finish(), 0);

        // Audio that was already on its way to the muxer may be late, but that is only some tens of
        // milliseconds.
        double clock = 0;
        int packets = 0;
        int late = 0;
        for (const auto& row :
             dissect(session.sink.recording(), "mp2t.af.pcr || mp2t.pid == 0x1100",
                     {"mp2t.af.pcr", "mpeg-pes.pts"})) {
            if (!row.at(0).empty()) {
                clock = std::stoull(row[0], nullptr, 0) / 27e6;
            } else if (row.size() > 1 && !row[1].empty()) {
                ++packets;
                late += std::stod(row[1]) < clock - 1 ? 1 : 0;
            }
        }
        EXPECT_GT(packets, 30) << audio;
        EXPECT_LT(late, 12) << audio;
    }
}

TEST_F(Sinks, TheLargestEdidIsTaken) {
    std::vector<uint8_t> edid = wfd::build_edid("Large", std::vector{kSmall});
    edid.resize(256 * wfd::kEdidBlockBytes);
    edid[127] += edid[126] - 255;
    edid[126] = 255;
    record(Offer{.more = "wfd_display_edid: 0100 " + to_hex(edid) + "\n"}.text(), {}, 5);
    EXPECT_TRUE(contains(session_->cast.out(), "edid: the TV's")) << session_->output();
}

// Sinks drop RTP from any port other than the announced port, and send RTCP to the next higher
// port.
TEST_F(Sinks, RtpLeavesFromOneEvenPort) {
    LoopbackSession session({"--source", "test", "--mode", "640x360@60"});
    session.sink.await_pictures(10);
    ASSERT_EQ(session.sink.finish(), 0);
    const auto ports = dissect(session.sink.capture(), "udp", {"udp.srcport"});
    EXPECT_EQ(std::stoi(ports.at(0).at(0)) % 2, 0);
    EXPECT_EQ(std::ranges::count(ports, ports[0]), std::ssize(ports));
}

}  // namespace
}  // namespace castport::test
