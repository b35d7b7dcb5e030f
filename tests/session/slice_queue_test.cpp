// SPDX-License-Identifier: MIT
// The way of a slice from the encoder's thread to the sender, through the in-process port.
#include "userspace/driver/media/slice_queue.h"

#include <gtest/gtest.h>

#include <atomic>
#include <thread>

#include "tests/support/eventually.h"
#include "userspace/lib/port/local_device.h"

namespace castport::test {
namespace {

// Counts the chunks that are read, and can make the port refuse one.
class ObservedPort final : public Port {
public:
    explicit ObservedPort(Port& port) : port_(port) {}

    int control(unsigned long request, void* argument) override {
        if (request == CASTPORT_IOCTL_CHUNK_COMPLETE && std::exchange(spoils_next_chunk, false))
            static_cast<castport_chunk*>(argument)->private_size = CASTPORT_MAX_CHUNK_PRIVATE + 1;
        const int result = port_.control(request, argument);
        if (request == CASTPORT_IOCTL_NEXT_CHUNKS && result == 0)
            chunks_read += static_cast<castport_next_chunks*>(argument)->size /
                           CASTPORT_CHUNK_RECORD_SIZE(sizeof(uint64_t));
        return result;
    }

    bool spoils_next_chunk = false;
    std::atomic<size_t> chunks_read = 0;

private:
    Port& port_;
};

class QueuedSlices : public testing::Test {
protected:
    void SetUp() override {
        ASSERT_TRUE(port_.set_state(CASTPORT_STATE_START_PENDING));
        ASSERT_TRUE(port_.set_state(CASTPORT_STATE_STARTED));
        device_.commit({.mode = {64, 32, 60}, .buffer = LocalBuffer::create(64, 32).value()});
        frame_ = port_.acquire_planes(port_wait(kPatience)).value().number;
        queue_.set_shortcut({.is_open = [this](const driver::Slice&) { return shortcut_is_open_; },
                             .send =
                                 [this](const driver::Slice& slice) {
                                     ++shortcuts_;
                                     send(slice);
                                 }});
        sender_ = std::jthread([this] {
            while (const auto slice = queue_.take())
                send(*slice);
        });
    }
    void TearDown() override { queue_.close(); }

    // Each picture has one slice, whose size is the picture's number.
    void put(bool idr, bool repeat = false) {
        queue_.put({.chunk = {.type = CASTPORT_CHUNK_ENCODE_COMPLETE,
                              .size_bytes = ++pictures_,
                              .id = CASTPORT_CHUNK_ID(frame_, 0)},
                    .starts_idr = idr,
                    .repeat = repeat});
    }

    void send(const driver::Slice& slice) {
        EXPECT_LT(last_sent_.exchange(slice.chunk.size_bytes), slice.chunk.size_bytes);
        ++sent_;
    }

    bool last_picture_is_sent() {
        return eventually([&] { return last_sent_ == pictures_; });
    }

    // The shortcut is taken once the sender has gone to sleep.
    bool put_until_the_shortcut_is_taken() {
        return eventually([&, before = shortcuts_] {
            put(true);
            return shortcuts_ > before;
        });
    }

    LocalDevice device_;
    std::unique_ptr<Port> context_ = device_.open().value();
    ObservedPort port_{*context_};
    std::atomic<int> idr_requests_ = 0;
    driver::SliceQueue queue_{port_, 8, [this] { ++idr_requests_; }};
    bool shortcut_is_open_ = true;
    uint64_t frame_ = 0;
    uint32_t pictures_ = 0;
    uint32_t shortcuts_ = 0;
    std::atomic<uint32_t> last_sent_ = 0;
    std::atomic<uint32_t> sent_ = 0;
    std::jthread sender_;
};

TEST_F(QueuedSlices, ASliceThatTakesTheShortcutStillPassesThroughThePort) {
    ASSERT_TRUE(put_until_the_shortcut_is_taken());
    EXPECT_EQ(sent_, pictures_);
    EXPECT_EQ(port_.chunks_read, pictures_);
}

TEST_F(QueuedSlices, TheyKeepTheirOrderWhicheverThreadSendsThem) {
    for (int round = 0; round < 10; ++round) {
        shortcut_is_open_ = true;
        ASSERT_TRUE(put_until_the_shortcut_is_taken());
        for (int i = 0; i < 200; ++i) {
            shortcut_is_open_ = i % 3 != 0;
            put(false, i % 5 == 0);
        }
    }
    ASSERT_TRUE(last_picture_is_sent());
    EXPECT_TRUE(eventually([&] { return sent_ == pictures_; }));
    EXPECT_EQ(idr_requests_, 0);
}

TEST_F(QueuedSlices, CHUNK11_AResetLosesThePicturesBeforeTheNextIdrPictureAndNoOthers) {
    for (const bool open : {true, false}) {
        shortcut_is_open_ = true;
        ASSERT_TRUE(put_until_the_shortcut_is_taken());
        shortcut_is_open_ = open;
        const uint32_t before = sent_;
        idr_requests_ = 0;
        port_.spoils_next_chunk = true;
        put(false);
        put(false);
        EXPECT_GT(idr_requests_.exchange(0), 0);

        put(true);
        put(false);
        ASSERT_TRUE(last_picture_is_sent());
        EXPECT_TRUE(eventually([&] { return sent_ == before + 2; }));
        EXPECT_EQ(idr_requests_, 0);
    }
}

}  // namespace
}  // namespace castport::test
