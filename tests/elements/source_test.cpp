// SPDX-License-Identifier: MIT
#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <future>

#include "gst-plugins/source/pacer.h"
#include "tests/elements/harness.h"
#include "tests/support/eventually.h"
#include "tests/support/program.h"
#include "userspace/lib/port/local_device.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

TEST(Pacer, AHiccupDoesNotDelayEveryLaterFrame) {
    constexpr Pacer::Time kPeriod(20'000'000);
    for (int phase = 0; phase < 20; ++phase) {
        Pacer pacer(50);
        const auto arrival = [&](int frame) {
            return kPeriod * (frame + 1) + kPeriod * phase / 20;
        };
        pacer.place_frame(arrival(0));
        Pacer::Time delay{};
        int sent = 0;
        for (int frame = 0; frame < 40; ++frame, ++sent) {
            const Pacer::Time now = std::max(arrival(frame), pacer.earliest_frame());
            while (frame < 100 && arrival(frame + 1) <= now)
                ++frame;
            pacer.place_frame(now);
            delay = now - arrival(frame);
        }
        EXPECT_EQ(delay.count(), 0) << phase;
        EXPECT_GE(sent, 39) << phase;
    }
}

TEST(Pacer, AStillScreenIsRepeatedAtTheEndOfEachPeriod) {
    Pacer pacer(50);
    EXPECT_EQ(pacer.place_frame(103ms), 100ms);
    for (const auto slot : {120ms, 140ms, 160ms}) {
        EXPECT_EQ(pacer.repeat_due(), slot + 10ms);
        EXPECT_EQ(pacer.place_repeat(slot + 11ms), slot);
    }
}

TEST(Pacer, AFrameThatFollowsARepeatGoesAtOnce) {
    Pacer pacer(50);
    pacer.place_frame(0ms);
    pacer.place_repeat(30ms);
    EXPECT_LE(pacer.earliest_frame(), 30ms);
    EXPECT_EQ(pacer.place_frame(31ms), 40ms);
}

TEST(Pacer, AFloodOfFramesDoesNotExceedTheRate) {
    Pacer pacer(60);
    int frames = 0;
    for (Pacer::Time now = 0s; now < 10s; now = std::max(now + 1ms, pacer.earliest_frame())) {
        pacer.place_frame(now);
        ++frames;
    }
    EXPECT_NEAR(frames, 600, 2);
}

TEST(Pacer, ASourceIsSteadyUntilAFrameIsEarlyOrMissing) {
    for (const bool early : {true, false}) {
        Pacer pacer(50);
        for (int i = 0; i < 50; ++i) {
            pacer.place_frame(95ms + i * 20ms);
            EXPECT_TRUE(i > 5 || !pacer.source_is_steady());
        }
        EXPECT_TRUE(pacer.source_is_steady());
        if (early)
            pacer.place_frame(pacer.earliest_frame());
        else
            pacer.place_repeat(pacer.repeat_due());
        EXPECT_FALSE(pacer.source_is_steady());
        pacer.place_frame(pacer.earliest_frame() + 15ms);
        EXPECT_FALSE(pacer.source_is_steady());
    }
}

TEST(Pacer, ASourceWithJitterIsNeverDelayedInAnyPhase) {
    for (auto phase = 0ms; phase < 20ms; ++phase) {
        Pacer pacer(50);
        pacer.place_frame(0ms);
        int repeats = 0;
        for (int i = 1; i < 100; ++i) {
            const auto now = phase + i * 20ms + (i * 7 % 5) * 1ms;
            for (; repeats < 100 && pacer.repeat_due() <= now; ++repeats)
                pacer.place_repeat(pacer.repeat_due());
            EXPECT_LE(pacer.earliest_frame(), now);
            pacer.place_frame(now);
        }
        EXPECT_LE(repeats, 1);
    }
}

class Source : public testing::Test {
protected:
    static constexpr castport_mode kMode{64, 32, 60};

    void create(const std::string& description, Port* port) {
        ASSERT_TRUE(port_->set_state(CASTPORT_STATE_START_PENDING));
        ASSERT_TRUE(port_->set_state(CASTPORT_STATE_STARTED));
        gst_init(nullptr, nullptr);
        harness_.emplace(gst_harness_new_parse(description.c_str()));
        g_object_set(harness_->element("castportsrc"), "port", port, nullptr);
    }

    void start(const std::string& downstream) {
        create("castportsrc mode=64x32@60" + downstream, port_.get());
        gst_harness_use_systemclock(harness_->get());
        gst_harness_play(harness_->get());
    }

    void show(uint8_t level) {
        const auto buffer = LocalBuffer::create(kMode.width, kMode.height).value();
        std::ranges::fill(buffer->pixels(), level);
        device_.commit({.mode = kMode, .buffer = buffer});
    }

    // Skips to the next buffer of this kind and returns its first byte, or -1 if none comes.
    int next(FrameInfo::Kind kind) {
        constexpr int kMaxRepeats = 600;
        for (int i = 0; i < kMaxRepeats; ++i) {
            g_autoptr(GstBuffer) buffer = gst_harness_pull(harness_->get());
            uint8_t byte = 0;
            if (buffer == nullptr || frame_info(buffer)->kind == kind)
                return buffer != nullptr && gst_buffer_extract(buffer, 0, &byte, 1) ? byte : -1;
        }
        return -1;
    }

    LocalDevice device_{{.release_timeout = 1h}};
    std::unique_ptr<Port> port_ = device_.open().value();
    std::optional<Harness> harness_;
};

TEST_F(Source, AStockElementGetsCopiesThatDoNotBlockAFlip) {
    start("");
    EXPECT_EQ(next(FrameInfo::Kind::New), 0);
    for (const uint8_t level : {50, 60}) {
        show(level);
        EXPECT_EQ(next(FrameInfo::Kind::New), level);
        EXPECT_EQ(next(FrameInfo::Kind::Repeat), level);
    }
}

TEST_F(Source, TheLastFrameOfABurstArrives) {
    start("");
    EXPECT_EQ(next(FrameInfo::Kind::Repeat), 0);
    for (uint8_t level = 1; level <= 20; ++level)
        show(level);
    for (int shown = 0; shown != 20;) {
        const int level = next(FrameInfo::Kind::New);
        ASSERT_GT(level, std::exchange(shown, level));
    }
}

TEST_F(Source, AStillScreenComesAgainWhenDownstreamChangesItsSize) {
    show(255);
    start(" ! castportconvert ! capsfilter");
    EXPECT_EQ(next(FrameInfo::Kind::New), 235);
    gst_util_set_object_arg(G_OBJECT(harness_->element("capsfilter")), "caps",
                            "video/x-raw, width=32, height=16");
    EXPECT_EQ(next(FrameInfo::Kind::New), 235);
}

TEST_F(Source, AStillScreenComesAgainAfterAFlush) {
    show(50);
    start("");
    EXPECT_EQ(next(FrameInfo::Kind::New), 50);
    GstElement* source = harness_->element("castportsrc");
    gst_element_send_event(source, gst_event_new_flush_start());
    gst_element_send_event(source, gst_event_new_flush_stop(TRUE));
    EXPECT_EQ(next(FrameInfo::Kind::New), 50);
}

// The compositor has kept its rate, and the last frame came 400 ms before its timestamp. The clock
// stands still, but the element's waits take real time.
class SteadySource : public Source {
protected:
    struct CountingPort final : Port {
        explicit CountingPort(Port& inner) : port(inner) {}
        int control(unsigned long request, void* argument) override {
            const int result = port.control(request, argument);
            acquired += request == CASTPORT_IOCTL_ACQUIRE_PLANES && result == 0 ? 1 : 0;
            return result;
        }
        Port& port;
        std::atomic<int> acquired = 0;
    };

    void SetUp() override {
        create("castportsrc mode=64x32@1", &counted_);
        gst_harness_use_testclock(harness_->get());
        gst_harness_play(harness_->get());
        ASSERT_EQ(next(FrameInfo::Kind::New), 0);
        for (uint8_t second = 1; second <= 20; ++second) {
            gst_harness_set_time(harness_->get(),
                                 second * GST_SECOND - (second == 20 ? 400 * GST_MSECOND : 0));
            show(second);
            ASSERT_EQ(next(FrameInfo::Kind::New), second);
        }
    }
    void TearDown() override { harness_.reset(); }

    CountingPort counted_{*port_};
};

TEST_F(SteadySource, AFrameThatComesEarlyAfterAllIsHeldUntilItsSlot) {
    const auto shown = std::chrono::steady_clock::now();
    show(50);
    EXPECT_EQ(next(FrameInfo::Kind::New), 50);
    EXPECT_GE(std::chrono::steady_clock::now() - shown, 400ms);
}

TEST_F(SteadySource, AFrameThatIsHeldAtAFlushIsReleasedAndComesAgain) {
    const int before = counted_.acquired;
    show(50);
    ASSERT_TRUE(eventually([&] { return counted_.acquired > before; }));
    GstElement* source = harness_->element("castportsrc");
    gst_element_send_event(source, gst_event_new_flush_start());
    gst_element_send_event(source, gst_event_new_flush_stop(TRUE));
    EXPECT_EQ(next(FrameInfo::Kind::New), 50);
}

TEST_F(Source, CHUNK12_AFlipWaitsUntilTheConverterHasReadTheBuffer) {
    struct Gate {
        std::promise<void> reached;
        std::promise<void> open;
    } gate;
    show(255);
    start(" ! castportconvert");
    EXPECT_EQ(next(FrameInfo::Kind::New), 235);
    g_autoptr(GstPad) pad = gst_element_get_static_pad(harness_->element("castportsrc"), "src");
    gst_pad_add_probe(
        pad, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad*, GstPadProbeInfo* info, gpointer data) {
            if (gst_buffer_n_memory(GST_PAD_PROBE_INFO_BUFFER(info)) == 0)
                return GST_PAD_PROBE_PASS;
            static_cast<Gate*>(data)->reached.set_value();
            static_cast<Gate*>(data)->open.get_future().wait_for(kPatience);
            return GST_PAD_PROBE_REMOVE;
        },
        &gate, nullptr);
    show(0);
    ASSERT_EQ(gate.reached.get_future().wait_for(kPatience), std::future_status::ready);
    auto flip = std::async([&] { show(255); });
    EXPECT_EQ(flip.wait_for(100ms), std::future_status::timeout);
    gate.open.set_value();
    ASSERT_EQ(flip.wait_for(kPatience), std::future_status::ready);
    EXPECT_EQ(next(FrameInfo::Kind::New), 16);
    EXPECT_EQ(next(FrameInfo::Kind::New), 235);
}

}  // namespace
}  // namespace castport::test
