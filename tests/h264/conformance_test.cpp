// SPDX-License-Identifier: MIT
// Two independent decoders must show exactly what the encoder believes that they show.
#include <gtest/gtest.h>

#include <climits>

#include "tests/h264/decoders.h"
#include "tests/h264/random_stream.h"
#include "tests/support/media.h"

namespace castport::test {
namespace {

Recorder record_random_stream(int width, int height, int pictures, Random& random) {
    Recorder stream(random_settings(width, height, random));
    RandomScene scene(width, height, random.bits());
    int kbps = random_kbps(stream.format(), random);
    for (int i = 0; i < pictures; ++i) {
        if (random.one_in(20))
            kbps = random_kbps(stream.format(), random);
        const CodedPicture& picture = stream.encode(scene.next(), random_feed(kbps, random));
        EXPECT_LE(picture.bits(), std::max(stream.cap_bits(kbps), stream.empty_bits(picture.idr)))
            << width << "x" << height << ", picture " << i;
    }
    return stream;
}

// The parameter is the seed. Together the seeds make more than 10,000 pictures.
class RandomStreams : public testing::TestWithParam<int> {};

TEST_P(RandomStreams, DecodeExactly) {
    Random random(GetParam());
    std::vector<Recorder> streams;
    for (int i = 0; i < 25; ++i) {
        const int width = 2 * random.between(1, random.pick({10, 40, 100, 140}));
        const int height = 2 * random.between(1, random.pick({10, 40, 80, 100}));
        streams.push_back(record_random_stream(width, height, 52, random));
    }
    expect_exact_decoding(streams);
}

INSTANTIATE_TEST_SUITE_P(Conformance, RandomStreams, testing::Range(0, 8));

TEST(Conformance, LargeAndOddlyShapedPicturesDecodeExactly) {
    Random random(100);
    std::vector<Recorder> streams;
    for (const auto& [width, height] :
         {std::pair{2, 2}, {16, 16}, {18, 14}, {4096, 18}, {2, 2304}, {1366, 768}, {1920, 1080}})
        streams.push_back(
            record_random_stream(width, height, width * height > 1e6 ? 8 : 30, random));
    expect_exact_decoding(streams);
}

TEST(Conformance, CountersInSliceHeadersWrapAround) {
    Recorder stream({{.width = 32, .height = 32, .level_idc = 31}});
    RandomScene scene(32, 32, 1);
    for (int i = 0; i < 900; ++i)
        stream.encode(scene.next(), {.repair = i < 300 ? Repair::Idr : Repair::None});
    expect_exact_decoding({&stream, 1});
}

// Swapping black and white gives the largest residuals. The rising rate takes them through the QPs.
TEST(Conformance, ExtremeResidualsDecodeExactlyAtEveryRate) {
    Random random(2);
    std::vector<Recorder> streams;
    for (const Texture texture :
         {Texture::Flat, Texture::Speckles, Texture::Checks, Texture::Tiles}) {
        Recorder& stream =
            streams.emplace_back(EncoderSettings{{.width = 64, .height = 48, .level_idc = 42}});
        for (int kbps = 10; kbps < 5000; kbps += kbps / 10) {
            Yuv image = draw(texture, 64, 48, random);
            stream.encode(image,
                          {.kbps = kbps, .repair = random.pick({Repair::None, Repair::Idr})});
            for (uint8_t& sample : image.bytes)
                sample = 255 - sample;
            stream.encode(image, {.kbps = kbps});
        }
    }
    expect_exact_decoding(streams);
}

// Exact decoding alone would not show that the encoder has missed a change.
TEST(Conformance, WhateverCameBeforeTheLastPictureArrivesInTheEnd) {
    for (int seed = 0; seed < 60; ++seed) {
        Random random(seed);
        const int width = 2 * random.between(1, 64);
        const int height = 2 * random.between(1, 48);
        EncoderSettings settings = random_settings(width, height, random);
        settings.format.level_idc = 42;
        Recorder stream(settings);
        RandomScene scene(width, height, seed);
        const int kbps = random_kbps(stream.format(), random);
        for (int i = 0; i < 20; ++i)
            stream.encode(scene.next(), random_feed(kbps, random));
        for (int i = 0; i < 30; ++i)
            stream.encode(scene.screen(), {.kbps = INT_MAX, .elapsed = std::chrono::seconds(10)});
        EXPECT_GT(psnr(scene.screen().bytes, stream.pictures.back().reconstruction.bytes), 45)
            << "seed " << seed;
    }
}

}  // namespace
}  // namespace castport::test
