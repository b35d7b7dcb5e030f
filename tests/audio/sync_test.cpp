// SPDX-License-Identifier: MIT
// A flash and a beep go through the real encoders and muxer in simulated time. ffmpeg and tshark
// say where they are in the transport stream.

#include <gst/app/gstappsrc.h>
#include <gtest/gtest.h>

#include <fstream>
#include <sstream>

#include "gst-plugins/source/pacer.h"
#include "tests/audio/simulation.h"
#include "tests/support/media.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"
#include "userspace/driver/media/audio_encoder.h"
#include "userspace/driver/media/pipeline.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;
using driver::AudioEncoder;
using Ticks = std::chrono::duration<int64_t, std::ratio<1, 90000>>;

struct Packet {
    Ticks pts;
    int64_t offset;
};

struct Case {
    const char* name;
    const AudioEncoder& encoder;
    double ppm;
    Seconds length;
};

void PrintTo(const Case& value, std::ostream* out) {
    *out << value.name;
}

class Sync : public testing::TestWithParam<Case> {
protected:
    static void SetUpTestSuite() { gst_init(nullptr, nullptr); }

    // The card stalls once, so that some blocks are sent at their latest time.
    void record(const std::vector<Seconds>& events) {
        const auto parsed = driver::Pipeline::parse(
            "wfdtsmux name=mux pts-lead=" + std::to_string(lead_.count()) +
            " ! filesink name=file sync=false async=false location=" + path_ +
            " appsrc name=picture format=time caps=video/x-raw,format=I420,width=64,height=64,"
            "framerate=60/1 ! openh264enc ! mux.video " +
            encoder_.describe() + " ! mux.audio");
        ASSERT_TRUE(parsed) << parsed.error().message;
        const driver::Pipeline& pipeline = **parsed;
        // The muxer then takes its clock from the timestamps.
        g_object_set(pipeline.element("sound"), "is-live", FALSE, nullptr);
        encoder_.repeat_silence(pipeline);
        watch_margin(pipeline);
        GstElement* bin = GST_ELEMENT_PARENT(pipeline.element("mux"));
        gst_element_set_state(bin, GST_STATE_PLAYING);
        GstAppSrc* sound = GST_APP_SRC(pipeline.element("sound"));
        GstAppSrc* picture = GST_APP_SRC(pipeline.element("picture"));

        Pacer pacer(60);
        const auto show = [&](Seconds time, uint8_t level) {
            const std::vector<uint8_t> pixels(64 * 64 * 3 / 2, level);
            GstBuffer* buffer = gst_buffer_new_memdup(pixels.data(), pixels.size());
            GST_BUFFER_PTS(buffer) = pacer.place_frame(std::chrono::round<Time>(time)).count();
            gst_app_src_push_buffer(picture, buffer);
        };
        show(0s, 16);
        auto event = events.begin();
        AudioTimeline timeline = encoder_.timeline(0s, true);
        const SimulatedCard card{beeps(events, 100ms), GetParam().ppm, 480, {2s, 3s}};
        card.play(timeline, events.back() + 1s, [&](const AudioTimeline::Block& block, Time now) {
            if (event != events.end() && now >= *event) {
                show(*event, 235);
                show(*event++ + 100ms, 16);
            }
            GstBuffer* buffer = encoder_.wrap(block);
            GST_BUFFER_OFFSET_END(buffer) = now.count();
            gst_app_src_push_buffer(sound, buffer);
        });
        gst_app_src_end_of_stream(picture);
        gst_app_src_end_of_stream(sound);
        g_autoptr(GstBus) bus = gst_element_get_bus(bin);
        g_autoptr(GstMessage) end = gst_bus_timed_pop_filtered(
            bus, Time(kPatience).count(), GstMessageType(GST_MESSAGE_EOS | GST_MESSAGE_ERROR));
        ASSERT_TRUE(end != nullptr && GST_MESSAGE_TYPE(end) == GST_MESSAGE_EOS);
    }

    // A packet reaches the muxer at the simulated time of the block that completed the packet.
    void watch_margin(const driver::Pipeline& pipeline) {
        gst_pad_add_probe(
            pipeline.pad("sound", "src"), GST_PAD_PROBE_TYPE_BUFFER,
            [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer self) {
                static_cast<Sync*>(self)->now_ = Time(GST_PAD_PROBE_INFO_BUFFER(info)->offset_end);
                return GST_PAD_PROBE_OK;
            },
            this, nullptr);
        gst_pad_add_probe(
            pipeline.pad("mux", "audio"), GST_PAD_PROBE_TYPE_BUFFER,
            [](GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
                Sync& self = *static_cast<Sync*>(data);
                const Time pts = Time(GST_PAD_PROBE_INFO_BUFFER(info)->pts) + self.lead_;
                self.min_margin_ = std::min(self.min_margin_, pts - self.now_);
                return GST_PAD_PROBE_OK;
            },
            this, nullptr);
    }

    // Returns the packets as they were written. The flags stop ffprobe from parsing them again and
    // from inventing timestamps.
    static std::vector<Packet> packets(const std::string& path, const std::string& pid) {
        std::istringstream fields(
            run({"ffprobe", "-v", "quiet", "-fflags", "+noparse+nofillin", "-select_streams",
                 "i:" + pid, "-show_entries", "packet=pts,pos", "-of", "default=nw=1:nk=1", path})
                .out);
        std::vector<Packet> found;
        for (int64_t pts = 0, offset = 0; fields >> pts >> offset;)
            found.push_back({Ticks(pts), offset});
        return found;
    }

    std::vector<Seconds> flashes() const {
        const std::vector<Packet> stamps = packets(path_, "0x1011");
        const std::vector<Image> pictures = decode_video(path_, Pixels::I420);
        std::vector<Seconds> times;
        for (size_t i = 0; i < pictures.size(); ++i) {
            if (pictures[i].luma()[0] > 128)
                times.emplace_back(stamps.at(i).pts);
        }
        return times;
    }

    // Decodes only the second around `time`.
    Seconds beep_near(Seconds time, const std::vector<Packet>& sound) const {
        const auto at = [&](Seconds pts) {
            return *std::ranges::find_if(sound, [&](const Packet& p) { return p.pts >= pts; });
        };
        const Packet first = at(time - 500ms);
        std::string bytes(at(time + 500ms).offset - first.offset, 0);
        std::ifstream(path_).seekg(first.offset).read(bytes.data(), std::ssize(bytes));
        return first.pts + onset(decode_audio(scratch_.write("cut.ts", bytes)));
    }

    const AudioEncoder& encoder_ = GetParam().encoder;
    const Time lead_ = encoder_.min_pts_lead(true);
    const Scratch scratch_;
    const std::string path_ = scratch_.path("all.ts");
    Time now_{};
    Time min_margin_ = Time::max();
};

TEST_P(Sync, AFlashAndABeepStayTogether) {
    // The events fall halfway between two pictures, where a picture's timestamp has the largest
    // error.
    const std::vector<Seconds> events{1008ms, GetParam().length + 1009ms};
    ASSERT_NO_FATAL_FAILURE(record(events));
    EXPECT_GE(min_margin_ / 1.0ms, 4.9);

    const std::vector<Packet> sound = packets(path_, "0x1100");
    ASSERT_FALSE(sound.empty());
    const Ticks period(encoder_.element == nullptr ? 900 : 1920);
    for (int64_t i = 0; i < std::ssize(sound); ++i)
        ASSERT_NEAR((sound[i].pts - sound[0].pts).count(), (period * i).count(), 1) << i;
    ASSERT_GT(sound.back().pts, events.back() + lead_ + 600ms);

    const std::vector<Seconds> shown = flashes();
    ASSERT_EQ(shown.size(), events.size());
    for (size_t i = 0; i < events.size(); ++i) {
        const Seconds beep = beep_near(shown[i], sound);
        const double after_flash = (beep - shown[i]) / 1ms;
        const double after_played = (beep - lead_ - events[i]) / 1ms;
        std::printf("at %.0f s the beep is %+.1f ms from the flash, %+.1f ms from its own time\n",
                    events[i].count(), after_flash, after_played);
        EXPECT_NEAR(after_flash, 0, 20);
        EXPECT_NEAR(after_played, 0, 5);
    }
}

INSTANTIATE_TEST_SUITE_P(Audio, Sync,
                         testing::Values(Case{"LpcmFast", AudioEncoder::lpcm(), 300, 10min},
                                         Case{"LpcmSlow", AudioEncoder::lpcm(), -300, 10min},
                                         Case{"AacFast", AudioEncoder::aac()[0], 300, 10min},
                                         Case{"AacSlow", AudioEncoder::aac()[0], -300, 10min},
                                         Case{"LibavAac", AudioEncoder::aac()[1], 300, 10s}),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace castport::test
