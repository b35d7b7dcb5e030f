// SPDX-License-Identifier: MIT
// Frames with several planes, on their way through castportsrc and castportconvert.
#include <drm_mode.h>
#include <gtest/gtest.h>

#include <future>

#include "gst-plugins/frame/band_meta.h"
#include "gst-plugins/frame/planes_meta.h"
#include "tests/elements/harness.h"
#include "tests/elements/scenes.h"
#include "tests/support/program.h"
#include "userspace/lib/port/local_device.h"

namespace castport::test {
namespace {

using namespace std::chrono_literals;

constexpr Size kMonitor{64, 32};

TestPlane patterned(uint32_t type, uint32_t fourcc, Size size) {
    TestPlane plane(type, fourcc, size);
    for (size_t i = 0; i < plane.bytes.size(); ++i)
        plane.bytes[i] = i * i / 7 + type;
    return plane;
}

GstBuffer* buffer_of(const std::vector<TestPlane>& planes) {
    GstBuffer* buffer = make_buffer("", 0, damaged({all_of(kMonitor)}));
    FramePlanes frame;
    for (const TestPlane& plane : planes) {
        frame.planes.push_back(plane);
        g_autoptr(GstBuffer) copy = gst_buffer_new_memdup(plane.bytes.data(), plane.bytes.size());
        for (uint32_t i = 0; i < plane.num_components; ++i)
            gst_buffer_append_memory(buffer, gst_buffer_get_memory(copy, 0));
    }
    add_planes_meta(buffer, frame);
    return buffer;
}

TEST(ConvertPlanes, RefusesAPlaneThatItCannotRead) {
    const auto error_from = [](const std::vector<TestPlane>& planes) {
        const Harness harness("castportconvert", raw_caps("BGRx", 64, 32));
        return harness.error_from(buffer_of(planes));
    };
    const TestPlane good(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, {33, 17});
    EXPECT_EQ(error_from({good}), "");
    EXPECT_EQ(error_from({good, good}), "Cannot compose plane 1: another plane has the same type.");
    TestPlane bad = good;
    bad.bytes.pop_back();
    EXPECT_EQ(error_from({bad}), "Cannot compose plane 0: its source reaches beyond its buffer.");
    bad = good;
    bad.format = DRM_FORMAT_YUYV;
    EXPECT_EQ(error_from({bad}), "Cannot compose plane 0: its format is unknown.");
    bad = good;
    bad.src.x1 = -2;
    EXPECT_EQ(error_from({bad}),
              "Cannot compose plane 0: its source or its destination is empty or too large.");
}

TEST(ConvertPlanes, ALargeChangeUnderAPointerIsStillConvertedInBands) {
    const Harness harness("castportconvert", raw_caps("BGRx", 64, 32));
    gst_harness_add_propose_allocation_meta(harness.get(), band_meta_api(), nullptr);
    std::vector planes{TestPlane(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, kMonitor),
                       patterned(CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888, {20, 20})};
    harness.push(buffer_of(planes));
    planes[0] = patterned(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, kMonitor);
    planes[0].report({all_of(kMonitor)});
    g_autoptr(GstBuffer) output = gst_harness_push_and_pull(harness.get(), buffer_of(planes));
    ASSERT_TRUE(band_conversion(output));
    band_conversion(output)->finish();
    const std::vector<uint8_t> expected = Composed(kMonitor).show(scene_of(kMonitor, planes)).i420;
    EXPECT_EQ(gst_buffer_memcmp(output, 0, expected.data(), expected.size()), 0);
}

class SourcePlanes : public testing::Test {
protected:
    static constexpr castport_mode kMode{kMonitor.width, kMonitor.height, 60};

    void start(const std::string& downstream) {
        ASSERT_TRUE(port_->set_state(CASTPORT_STATE_START_PENDING));
        ASSERT_TRUE(port_->set_state(CASTPORT_STATE_STARTED));
        ASSERT_TRUE(port_->set_reader(ReaderAbilities::all()));
        gst_init(nullptr, nullptr);
        harness_.emplace(gst_harness_new_parse(("castportsrc mode=64x32@60" + downstream).c_str()));
        g_object_set(harness_->element("castportsrc"), "port", port_.get(), nullptr);
        gst_harness_use_systemclock(harness_->get());
    }

    void play() {
        gst_harness_play(harness_->get());
        ASSERT_FALSE(next_picture().empty());
    }

    // Turns off the planes that are not listed.
    void commit(const std::vector<TestPlane>& planes) {
        LocalPlanesCommit commit{.mode = kMode};
        for (uint32_t type = 0; type < CASTPORT_MAX_PLANES; ++type)
            commit.planes.push_back({.type = type});
        for (uint32_t zpos = 0; const TestPlane& plane : planes) {
            const auto buffer =
                LocalBuffer::create(plane.size.width, plane.size.height, plane.format).value();
            std::ranges::copy(plane.bytes, buffer->pixels().begin());
            commit.planes[plane.type] = {.type = plane.type,
                                         .buffer = buffer,
                                         .src = plane.src,
                                         .dst = plane.dst,
                                         .damage = {plane.damage, plane.damage + plane.num_damage},
                                         .rotation = plane.rotation,
                                         .zpos = zpos++};
        }
        const Result<> done = device_.commit_planes(commit);
        ASSERT_TRUE(done) << done.error().message;
    }

    // Skips repeats. The result is empty if no new picture comes.
    std::vector<uint8_t> next_picture() {
        constexpr int kMaxRepeats = 600;
        for (int i = 0; i < kMaxRepeats; ++i) {
            g_autoptr(GstBuffer) buffer = gst_harness_pull(harness_->get());
            if (buffer == nullptr)
                break;
            if (frame_info(buffer)->kind == FrameInfo::Kind::New) {
                std::vector<uint8_t> bytes(gst_buffer_get_size(buffer));
                gst_buffer_extract(buffer, 0, bytes.data(), bytes.size());
                return bytes;
            }
        }
        return {};
    }

    // Goes back and forth between plain frames and frames with planes, with little damage.
    void expect_each_picture(bool as_bgrx) {
        TestPlane desktop = patterned(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, {80, 80});
        desktop.src = {3, 5, 67, 37};
        desktop.move_to(all_of(kMonitor)).report({{3, 5, 4, 6}});
        TestPlane turned = desktop;
        turned.src = {0, 0, 32, 64};
        turned.rotation = DRM_MODE_ROTATE_90;
        TestPlane pointer = patterned(CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888, {16, 16});
        TestPlane moved_pointer =
            TestPlane(pointer).move_to({55, -3, 71, 13}).report({{0, 0, 1, 1}});
        TestPlane video = patterned(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_NV12, {20, 14});
        video.move_to({10, 0, 54, 32});
        const std::vector<std::vector<TestPlane>> screens{
            {desktop},        {desktop, pointer}, {desktop, moved_pointer}, {desktop},
            {video, pointer}, {turned},           {turned, video, pointer}, {},
            {video},          {desktop}};
        for (int index = 0; const std::vector<TestPlane>& planes : screens) {
            commit(planes);
            std::vector<uint8_t> seen = next_picture();
            for (size_t i = 3; as_bgrx && i < seen.size(); i += 4)
                seen[i] = 0;
            const Composed expected = Composed(kMonitor).show(scene_of(kMonitor, planes));
            EXPECT_TRUE(seen == (as_bgrx ? expected.bgrx : expected.i420)) << "screen " << index;
            ++index;
        }
    }

    LocalDevice device_{{.release_timeout = 1h}};
    std::unique_ptr<Port> port_ = device_.open().value();
    std::optional<Harness> harness_;
};

TEST_F(SourcePlanes, TheConverterComposesThem) {
    start(" ! castportconvert ! video/x-raw, width=64, height=32 ! identity");
    play();
    expect_each_picture(false);
}

TEST_F(SourcePlanes, AStockElementGetsOneFinishedPicture) {
    start("");
    play();
    expect_each_picture(true);
}

TEST_F(SourcePlanes, CHUNK12_AFlipWaitsUntilTheLastPlaneHasBeenLetGo) {
    start("");
    for (const GType api : {frame_meta_api(), planes_meta_api()})
        gst_harness_add_propose_allocation_meta(harness_->get(), api, nullptr);
    const std::vector planes{TestPlane(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, kMonitor),
                             TestPlane(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_YUV420, {16, 16})};
    commit(planes);
    gst_harness_play(harness_->get());
    GstBuffer* frame = gst_harness_pull(harness_->get());
    ASSERT_NE(frame_planes(frame), nullptr);
    ASSERT_EQ(gst_buffer_n_memory(frame), 4U);
    GstMemory* chroma = gst_buffer_get_memory(frame, frame_planes(frame)->memory_index(1, 2));
    gst_buffer_unref(frame);

    auto flip = std::async([&] { commit(planes); });
    EXPECT_EQ(flip.wait_for(100ms), std::future_status::timeout);
    gst_memory_unref(chroma);
    EXPECT_EQ(flip.wait_for(kPatience), std::future_status::ready);
}

}  // namespace
}  // namespace castport::test
