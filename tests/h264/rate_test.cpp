// SPDX-License-Identifier: MIT
// The limits on a stream's size: the bit rate's, and the level's.
#include <gtest/gtest.h>

#include <algorithm>
#include <climits>

#include "tests/h264/decoders.h"
#include "tests/h264/openh264.h"
#include "tests/h264/random_stream.h"
#include "tests/support/media.h"
#include "userspace/lib/h264/annex_b.h"

namespace castport::test {
namespace {

constexpr h264::Format k720p30{.width = 1280, .height = 720, .fps_numerator = 30, .level_idc = 31};
constexpr h264::Format k360p60{.width = 640, .height = 360, .level_idc = 31};

// Every run of pictures at one bit rate may take that rate for its duration, plus one cap. A run of
// one picture has no duration, so this checks the cap too.
testing::AssertionResult keeps_rate(const Recorder& stream) {
    double queued = 0;
    for (size_t i = 0; i < stream.pictures.size(); ++i) {
        const CodedPicture& picture = stream.pictures[i];
        if (i > 0 && picture.kbps != stream.pictures[i - 1].kbps)
            queued = 0;
        queued = std::max(queued - 1000.0 * picture.kbps * picture.seconds, 0.0) + picture.bits();
        if (queued > stream.cap_bits(picture.kbps))
            return testing::AssertionFailure()
                   << "picture " << i << " has " << picture.bits() << " bits, which makes "
                   << queued << " above the rate, and the cap is " << stream.cap_bits(picture.kbps);
    }
    return testing::AssertionSuccess();
}

// The share of the bit rate that the last pictures have used.
double share_of_rate(const Recorder& stream, size_t pictures) {
    double used = 0;
    double offered = 0;
    for (const CodedPicture& picture : std::span(stream.pictures).last(pictures)) {
        used += picture.bits();
        offered += 1000.0 * picture.kbps * picture.seconds;
    }
    return used / offered;
}

// New grain in `area` for each picture, without the time that drawing it would take.
class Film {
public:
    explicit Film(const h264::Format& format) : screen_(format.width, format.height) {}

    const Yuv& next(const Rect& area) {
        for (int y = area.y1; y < area.y2; y += 6)
            screen_.paste({area.x1, y, area.x2, std::min(y + 6, area.y2)}, grain_,
                          random_.between(0, 500), random_.between(0, 500));
        return screen_;
    }
    const Yuv& next() { return next(screen_.whole()); }

private:
    Random random_{1};
    Yuv grain_ = draw(Texture::Grain, 502, 502, random_);
    Yuv screen_;
};

TEST(Rate, HoldsForRandomScenes) {
    for (int seed = 0; seed < 40; ++seed) {
        Random random(seed);
        const int width = 2 * random.between(8, 160);
        const int height = 2 * random.between(8, 100);
        Recorder stream(random_settings(width, height, random));
        RandomScene scene(width, height, seed);
        // The rate leaves room for an empty IDR picture in every frame.
        const int kbps = static_cast<int>(stream.empty_bits(true) * random.between(1, 12) *
                                          stream.format().frames_per_second() / 1000) +
                         1;
        stream.encode(scene.next(), {.kbps = kbps});
        for (int i = 0; i < 40; ++i) {
            Feed feed = random_feed(kbps, random);
            // Every picture is sent, so even the smallest ones need some time between them.
            if (feed.elapsed && feed.elapsed->count() < 1 / stream.format().frames_per_second())
                feed.elapsed.reset();
            stream.encode(scene.next(), feed);
        }
        // A low level lowers the rate, and then an empty picture may be too large.
        if (stream.format().level_idc >= 30) {
            EXPECT_TRUE(keeps_rate(stream)) << "seed " << seed;
        }
    }
}

TEST(Rate, HoldsWithFourSlicesAtACutToGrainUnderAFlatTop) {
    for (const int threads : {1, 4}) {
        Recorder stream({k720p30, 4, threads});
        Film film(k720p30);
        for (int i = 0; i < 20; ++i)
            stream.encode(film.next(i < 5 ? Rect{} : Rect{0, 180, 1280, 720}), {.kbps = 3000});
        EXPECT_TRUE(keeps_rate(stream)) << threads << " threads";
        EXPECT_GT(share_of_rate(stream, 15), 0.5);
    }
}

TEST(Rate, HoldsWithTenIdrRequestsASecond) {
    Random random(1);
    const Yuv page = draw(Texture::Text, 1280, 720, random);
    for (const int slices : {1, 4}) {
        Recorder stream({k720p30, slices});
        Yuv screen = page;
        for (int i = 0; i < 30; ++i) {
            screen.paste(screen.whole(), page, 0, 7 * i);
            stream.encode(screen,
                          {.kbps = 3000, .repair = i % 3 == 0 ? Repair::Idr : Repair::None});
        }
        EXPECT_TRUE(keeps_rate(stream)) << slices << " slices";
    }
}

TEST(Rate, FollowsAFallingRateAtOnce) {
    Recorder stream({k360p60, 2});
    Film film(k360p60);
    for (const int kbps : {12000, 3000, 2500, 400}) {
        for (int i = 0; i < 20; ++i)
            stream.encode(film.next(), {.kbps = kbps});
        EXPECT_GT(share_of_rate(stream, 20), 0.5) << kbps << " kbit/s";
    }
    EXPECT_TRUE(keeps_rate(stream));
}

TEST(Rate, RecoversWhenAStarvedRateRises) {
    Random random(1);
    const Yuv page = draw(Texture::Text, 640, 360, random);
    Recorder stream({k360p60});
    for (int i = 0; i < 20; ++i)
        stream.encode(page, {.kbps = 20, .repair = Repair::Idr});
    for (int i = 0; i < 60; ++i)
        stream.encode(page, {.kbps = 8000});
    EXPECT_GT(psnr(page.luma(), stream.pictures.back().reconstruction.luma()), 40);
}

// The noise is dark at first and bright later, and the rate is too low even for the coarsest QP.
TEST(Rate, LastingOverloadStillUpdatesEveryRow) {
    constexpr h264::Format kFormat{.width = 512, .height = 288, .level_idc = 31};
    for (const int slices : {1, 4}) {
        Random random(1);
        Yuv noise = draw(Texture::Speckles, 502, 502, random);
        Yuv screen(kFormat.width, kFormat.height);
        Recorder stream({kFormat, slices});
        for (int i = 0; i < 250; ++i) {
            if (i == 0 || i == 10) {
                for (uint8_t& sample : noise.bytes)
                    sample = i == 0 ? sample / 255 * 190 : sample + 65;
            }
            for (int y = 0; y < screen.height; y += 6)
                screen.paste({0, y, screen.width, y + 6}, noise, random.between(0, 500),
                             random.between(0, 500));
            stream.encode(screen, {.kbps = 1500});
        }
        EXPECT_TRUE(keeps_rate(stream));

        const Yuv& before = stream.pictures[9].reconstruction;
        const Yuv& after = stream.pictures.back().reconstruction;
        std::vector<int> stale_in_row(kFormat.mb_height());
        for (int mb = 0; mb < kFormat.macroblocks(); ++mb) {
            const int x = 16 * (mb % kFormat.mb_width());
            const int y = 16 * (mb / kFormat.mb_width()) + 8;
            stale_in_row[y / 16] +=
                std::equal(before.row(0, y) + x, before.row(0, y) + x + 16, after.row(0, y) + x);
        }
        // Chance decides which changes are sent, so a few macroblocks may be unlucky.
        EXPECT_LE(std::ranges::max(stale_in_row), kFormat.mb_width() / 10)
            << slices << " slices: " << testing::PrintToString(stale_in_row);
    }
}

// The figures are those of H.264's table A-1, so that they also check the library's table.
TEST(Level, NoPictureBreaksMinCr) {
    struct Case {
        int level_idc;
        int macroblocks_per_second;
        int min_compression;
    };
    for (const Case& level :
         {Case{30, 40500, 2}, {31, 108000, 4}, {40, 245760, 4}, {41, 245760, 2}}) {
        // At this frame rate the cap is far above the level's limit.
        const h264::Format format{
            .width = 640, .height = 480, .fps_numerator = 3, .level_idc = level.level_idc};
        Recorder stream({format, 3});
        Random random(1);
        const Yuv noise = draw(Texture::Noise, 640, 480, random);
        const double limit =
            8 * 384 * std::max<double>(format.macroblocks(), level.macroblocks_per_second / 172.0) /
            level.min_compression;
        const double bits = stream.encode(noise, {.kbps = INT_MAX}).bits();
        EXPECT_LE(bits, limit) << "level " << level.level_idc;
        EXPECT_GT(bits, limit / 2) << "level " << level.level_idc;
        // A later picture's limit follows from the time since the picture before it.
        const std::chrono::duration<double> shortest(
            std::max(1.0 * format.macroblocks() / level.macroblocks_per_second, 1 / 172.0));
        stream.encode(Yuv(640, 480), {.kbps = INT_MAX, .elapsed = std::chrono::seconds(5)});
        EXPECT_LE(stream.encode(noise, {.kbps = INT_MAX, .elapsed = shortest}).bits(), limit);
    }
}

TEST(Level, TheLevelsBitRateHoldsWhenMoreIsOffered) {
    const h264::Format format{.width = 352, .height = 288, .fps_numerator = 30, .level_idc = 20};
    Recorder stream({format});
    Film film(format);
    for (int i = 0; i < 30; ++i)
        stream.encode(film.next(), {.kbps = 50000});
    for (CodedPicture& picture : stream.pictures)
        picture.kbps = 2000;
    EXPECT_TRUE(keeps_rate(stream));
}

// Each slice is one macroblock, so the size of its NAL unit bounds the macroblock's.
TEST(Level, NoMacroblockHasMoreThan3200Bits) {
    constexpr size_t kSliceHeaderBits = 64;
    Random random(1);
    Recorder stream({{.width = 16, .height = 64, .level_idc = 52}, 4});
    for (int i = 0; i < 40; ++i) {
        const Yuv image = draw(i % 2 == 0 ? Texture::Noise : Texture::Speckles, 16, 64, random);
        stream.encode(image, {.kbps = INT_MAX, .repair = random.pick({Repair::None, Repair::Idr})});
        for (int still = 0; still < 2; ++still)
            stream.encode(image, {.kbps = INT_MAX, .elapsed = std::chrono::seconds(1)});
    }
    size_t largest = 0;
    for (const CodedPicture& picture : stream.pictures) {
        for (const auto& slice : picture.slices)
            largest = std::max(largest, 8 * h264::unescape(h264::find_units(slice).back()).size());
    }
    EXPECT_LE(largest, 3200 + kSliceHeaderBits);
    EXPECT_GT(largest, 2500U);
    expect_exact_decoding({&stream, 1});
}

// Noise comes to rest, and then jumps by `rows`.
Recorder record_jump(int level_idc, int rows) {
    Random random(1);
    const Yuv noise = draw(Texture::Noise, 48, 2000, random);
    Recorder stream({{.width = 48, .height = 896, .fps_numerator = 3, .level_idc = level_idc}});
    Yuv screen(48, 896);
    for (int i = 0; i < 8; ++i) {
        screen.paste(screen.whole(), noise, 0, i < 7 ? 0 : rows);
        stream.encode(screen, {.kbps = INT_MAX});
    }
    return stream;
}

// OpenH264 warns of a vector beyond the range of the level that the SPS names.
TEST(Level, VerticalVectorsStayInRange) {
    std::vector<Recorder> streams;
    for (const auto& [level_idc, range] : {std::pair{20, 128}, {30, 256}, {31, 512}}) {
        for (const int rows : {range - 1, range, range + 16, 1 - range, -range - 1})
            streams.push_back(record_jump(level_idc, rows));
    }
    expect_exact_decoding(streams);
}

TEST(Level, OpenH264NoticesAVectorOutOfRange) {
    const Recorder stream = record_jump(31, 300);
    OpenH264 decoder;
    std::vector<uint8_t> first = stream.pictures[0].bytes();
    constexpr size_t kLevelInSps = 3;
    first[h264::find_units(first).at(1).data() - first.data() + kLevelInSps] = 30;
    ASSERT_TRUE(decoder.decode(first));
    for (size_t i = 1; i + 1 < stream.pictures.size(); ++i)
        ASSERT_TRUE(decoder.decode(stream.pictures[i].bytes()));
    const Result<Yuv> jump = decoder.decode(stream.pictures.back().bytes());
    ASSERT_FALSE(jump);
    EXPECT_NE(jump.error().message.find("vertical mv"), std::string::npos) << jump.error().message;
}

}  // namespace
}  // namespace castport::test
