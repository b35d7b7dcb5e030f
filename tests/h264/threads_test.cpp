// SPDX-License-Identifier: MIT
// Slices that are encoded at the same time. These tests also run under TSan.
#include <gtest/gtest.h>

#include <condition_variable>
#include <mutex>

#include "tests/h264/decoders.h"
#include "tests/h264/random_stream.h"
#include "tests/support/program.h"

namespace castport::test {
namespace {

// Holds one slice back until another thread has begun a slice, so that slices overlap even on a
// busy machine.
class Overlap {
public:
    // With two threads and more slices, the second thread starts after the top slice has left.
    Overlap(int slices, int threads) : top_is_alone_(threads == 2 && slices > 2) {}

    void begin_slice(int top) {
        if (top == 0 && top_is_alone_)
            return;
        std::unique_lock lock(mutex_);
        began_.notify_all();
        if (++begun_ == 1)
            happened_ = began_.wait_for(lock, kPatience, [this] { return begun_ > 1; });
    }
    bool happened() const { return happened_; }

private:
    bool top_is_alone_;
    std::mutex mutex_;
    std::condition_variable began_;
    int begun_ = 0;
    bool happened_ = false;
};

TEST(Threads, SlicesOfALargeChangeOverlapAndDecodeExactly) {
    std::vector<Recorder> streams;
    for (int seed = 0; seed < 4; ++seed) {
        Random random(seed);
        const int slices = 2 << seed;
        const int threads = 2 + seed % 3;
        Recorder& stream = streams.emplace_back(
            EncoderSettings{{.width = 854, .height = 480, .level_idc = 42}, slices, threads});
        RandomScene scene(854, 480, seed);
        for (int i = 0; i < 12; ++i) {
            Overlap overlap(slices, threads);
            Feed feed = random_feed(1000 << seed, random);
            feed.damage = Damage::Whole;
            feed.fills_rows = true;
            feed.on_fill = [&](int top) { overlap.begin_slice(top); };
            EXPECT_LE(stream.encode(scene.next(), feed).bits(), stream.cap_bits(feed.kbps));
            ASSERT_TRUE(overlap.happened());
        }
    }
    expect_exact_decoding(streams);
}

// Threads join and leave as the damage grows and shrinks.
TEST(Threads, ManySmallSlicesDecodeExactly) {
    std::vector<Recorder> streams;
    for (int seed = 0; seed < 6; ++seed) {
        Random random(seed);
        Recorder& stream = streams.emplace_back(
            EncoderSettings{{.width = 200, .height = 190, .level_idc = 31}, 2 + 2 * seed, 4});
        RandomScene scene(200, 190, seed);
        const int kbps = random_kbps(stream.format(), random);
        for (int i = 0; i < 50; ++i)
            stream.encode(scene.next(), random_feed(kbps, random));
    }
    expect_exact_decoding(streams);
}

}  // namespace
}  // namespace castport::test
