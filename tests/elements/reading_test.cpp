// SPDX-License-Identifier: MIT
// How a framebuffer is read. If the buffer is write-combined, every load goes to RAM.
#include <drm_fourcc.h>
#include <drm_mode.h>
#include <gst/video/video.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "tests/elements/harness.h"
#include "tests/elements/load_trace.h"
#include "tests/elements/scenes.h"
#include "userspace/lib/pixels/bt709.h"
#include "userspace/lib/pixels/read_pixels.h"

namespace castport::test {
namespace {

TEST(PixelReaders, EachCopiesAnyLengthFromAnyAddressAndNoMore) {
    alignas(64) std::array<uint8_t, 256> source{};
    std::iota(source.begin(), source.end(), 1);
    for (const PixelReader& reader : pixel_readers()) {
        for (size_t start = 0; start < 64; ++start) {
            for (size_t count = 0; count <= 48; ++count) {
                std::array<uint8_t, 200> copied{};
                std::array<uint8_t, 200> expected{};
                std::copy_n(&source[start], 4 * count, &expected[3]);
                reader.read(&source[start], &copied[3], count);
                ASSERT_EQ(copied, expected) << reader.name << ", " << count << " from " << start;
            }
        }
    }
}

class Loads : public testing::Test {
protected:
    static constexpr int kColumns = 70;
    static constexpr int kRows = 36;
    // Rows start at every alignment that a pixel can have.
    static constexpr int kStride = 4 * (kColumns + 3);
    static constexpr Rect kScreen{0, 0, kColumns, kRows};

    void SetUp() override {
        if (!TracedMemory::is_supported() || pixel_readers().size() == 1)
            GTEST_SKIP() << "this needs an x86-64 processor with SSE4.1";
    }

    GstBuffer* frame(const FrameInfo& info) const {
        const std::span<uint8_t> bytes = memory_.bytes();
        GstBuffer* buffer =
            gst_buffer_new_wrapped_full(GST_MEMORY_FLAG_READONLY, bytes.data(), bytes.size(), 0,
                                        bytes.size(), nullptr, nullptr);
        std::array<gsize, GST_VIDEO_MAX_PLANES> offsets{};
        std::array<gint, GST_VIDEO_MAX_PLANES> strides{kStride};
        gst_buffer_add_video_meta_full(buffer, GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_BGRx,
                                       kColumns, kRows, 1, offsets.data(), strides.data());
        set_frame_info(buffer, info);
        return buffer;
    }

    // The loads that castportconvert makes for its second frame.
    std::vector<Load> convert(const std::vector<Rect>& damage, int width = kColumns,
                              int height = kRows, uint32_t rotation = DRM_MODE_ROTATE_0) const {
        const Harness harness("castportconvert", raw_caps("BGRx", kColumns, kRows),
                              raw_caps("I420", width, height));
        FrameInfo info = damaged(damage);
        info.rotation = rotation;
        harness.push(frame(info));
        return memory_.trace([&] { harness.push(frame(info)); });
    }

    // Checks that each byte of `areas` is loaded once, and that no other byte is loaded. An
    // ordinary load counts as one pixel, so a wider ordinary load shows up as a gap.
    void expect_each_byte_once(const std::vector<Load>& loads,
                               const std::vector<Rect>& areas) const {
        std::vector<int> expected(memory_.bytes().size());
        for (const Rect area : areas) {
            for (int y = area.y1; y < area.y2; ++y)
                std::fill_n(&expected[y * kStride + 4 * area.x1], 4 * (area.x2 - area.x1), 1);
        }
        std::vector<int> counts(expected.size());
        for (const Load& load : loads) {
            for (size_t i = 0; i < std::max<size_t>(load.streamed_bytes, 4); ++i)
                ++counts.at(load.offset + i);
        }
        const size_t at = std::ranges::mismatch(counts, expected).in1 - counts.begin();
        ASSERT_EQ(at, counts.size()) << "pixel " << at % kStride / 4 << " of row " << at / kStride
                                     << " is loaded " << counts[at] << " times";
    }

    // Checks that ordinary loads are used only at a row's ends, for pixels that do not fill an
    // aligned block of 16 bytes.
    static void expect_streamed(const std::vector<Load>& loads) {
        ASSERT_FALSE(loads.empty());
        for (const Load& load : loads) {
            const size_t row_start = load.offset / kStride * kStride;
            const size_t piece = load.offset / 16 * 16;
            if (piece >= row_start && piece + 16 <= row_start + size_t{4} * kColumns) {
                ASSERT_NE(load.streamed_bytes, 0U) << "at byte " << load.offset;
            }
        }
    }

    TracedMemory memory_{size_t{kStride} * kRows};
};

TEST_F(Loads, EachStreamingReaderLoadsEachByteOnce) {
    std::array<uint8_t, kStride> row{};
    for (const PixelReader& reader : pixel_readers().subspan(1)) {
        SCOPED_TRACE(reader.name);
        const std::vector<Load> loads = memory_.trace([&] {
            for (int y = 0; y < kRows; ++y)
                reader.read(&memory_.bytes()[y * kStride], row.data(), kColumns);
        });
        expect_each_byte_once(loads, {kScreen});
        expect_streamed(loads);
    }
}

TEST_F(Loads, ThePortableReaderLoadsAlignedPiecesThatDoNotOverlap) {
    std::array<uint8_t, kStride> row{};
    const std::vector<Load> loads =
        memory_.trace([&] { pixel_readers().front().read(&memory_.bytes()[8], row.data(), 23); });
    std::vector<size_t> offsets(loads.size());
    std::ranges::transform(loads, offsets.begin(), &Load::offset);
    std::ranges::sort(offsets);
    EXPECT_EQ(offsets, (std::vector<size_t>{8, 12, 16, 32, 48, 64, 80, 96}));
}

TEST_F(Loads, TheConverterStreamsEachByteOnceEvenWhenItRotatesOrScales) {
    struct Case {
        int width, height;
        uint32_t rotation;
    };
    for (const auto& [width, height, rotation] :
         {Case{kColumns, kRows, DRM_MODE_ROTATE_0}, Case{kRows, kColumns, DRM_MODE_ROTATE_90},
          Case{kColumns, kRows, DRM_MODE_ROTATE_180 | DRM_MODE_REFLECT_X},
          Case{160, 90, DRM_MODE_ROTATE_0}, Case{32, 18, DRM_MODE_ROTATE_270}}) {
        SCOPED_TRACE(testing::Message() << width << "x" << height << ", rotation " << rotation);
        const std::vector<Load> loads = convert({kScreen}, width, height, rotation);
        expect_each_byte_once(loads, {kScreen});
        expect_streamed(loads);
    }
}

TEST_F(Loads, BandsReadEachByteOnce) {
    const Harness harness("castportconvert ! castporth264enc slices=3 threads=1",
                          raw_caps("BGRx", kColumns, kRows));
    harness.push(frame(damaged({kScreen})));
    std::ranges::fill(memory_.bytes().subspan(size_t{18} * kStride), 200);
    const std::vector<Rect> damage{{0, 2, 60, 30}, {20, 10, kColumns, kRows}};
    expect_each_byte_once(memory_.trace([&] { harness.push(frame(damaged(damage))); }), damage);
}

// Rows that are aligned to cache lines are converted without a copy. At this width, each version of
// the conversion takes a part of the row.
TEST_F(Loads, AlignedRowsAreStreamedOnceToo) {
    constexpr int kPixels = 32 + 16 + 4;
    constexpr size_t kAlignedStride = 256;
    std::array<uint8_t, size_t{3} * kPixels> i420{};
    std::vector<Rect> changed;
    const std::vector<Load> loads = memory_.trace([&] {
        convert_to_bt709(
            memory_.bytes().data(), kAlignedStride,
            {{i420.data(), &i420[2 * kPixels], &i420[kPixels * 5 / 2]}, {kPixels, 0, 0}},
            {0, 0, kPixels, 2}, changed);
    });
    std::vector<int> counts(2 * kAlignedStride);
    for (const Load& load : loads) {
        ASSERT_NE(load.streamed_bytes, 0U) << "at byte " << load.offset;
        for (size_t i = 0; i < load.streamed_bytes; ++i)
            ++counts.at(load.offset + i);
    }
    for (size_t at = 0; at < counts.size(); ++at)
        ASSERT_EQ(counts[at], at % kAlignedStride < size_t{4} * kPixels ? 1 : 0) << at;
}

TEST_F(Loads, DamageThatOverlapsIsReadOnceAndTheRestNotAtAll) {
    const std::vector<Rect> damage{
        {10, 4, 40, 20}, {20, 10, 60, 30}, {2, 12, 68, 14}, {10, 4, 40, 20}, {24, 6, 28, 8}};
    expect_each_byte_once(convert(damage), damage);
    expect_each_byte_once(convert(damage, kRows, kColumns, DRM_MODE_ROTATE_90), damage);
    expect_each_byte_once(convert(damage, 160, 90), damage);
}

TEST_F(Loads, VideoIsReadOnceEvenWhereItIsScaledOrBlended) {
    constexpr Size kVideo{64, 32};
    std::vector planes{TestPlane(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, kVideo),
                       TestPlane(CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888, {9, 9})};
    std::ranges::fill(planes[1].move_to({40, 11, 49, 20}).bytes, 100);
    for (const Size output : {kVideo, Size{96, 48}}) {
        Scene scene = scene_of(kVideo, planes);
        scene.planes[0].buffers.fill(memory_.bytes().data());
        YuvCanvas picture(all_of(output));
        picture.clear();
        const std::vector<Load> loads = memory_.trace([&] {
            Compositor compositor;
            std::vector<Rect> changed;
            for (const Rect area : compositor.update(scene, output).areas)
                compositor.convert(area, picture.planes(), changed);
        });
        std::vector<int> counts(planes[0].bytes.size());
        for (const Load& load : loads) {
            for (size_t i = 0; i < load.streamed_bytes; ++i)
                ++counts.at(load.offset + i);
        }
        EXPECT_EQ(counts, std::vector(counts.size(), 1)) << output.width;
    }
}

TEST_F(Loads, DamageThatSharesAChromaSampleIsReadOnce) {
    expect_each_byte_once(convert({{4, 2, 31, 9}, {31, 2, 50, 9}, {4, 9, 50, 12}}),
                          {{4, 2, 50, 12}});
}

}  // namespace
}  // namespace castport::test
