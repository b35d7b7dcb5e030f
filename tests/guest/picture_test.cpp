// SPDX-License-Identifier: MIT
// Checks that ffmpeg decodes from the stream the picture that was committed to the card.
#include <csignal>

#include "tests/guest/fixture.h"

namespace castport::test {
namespace {

class Picture : public GuestTest {
protected:
    // Also checks each colour bar, because a slightly wrong colour matrix would hardly affect the
    // PSNR.
    void expect_on_wire(const kms_buffer& buffer) {
        const Image expected = image_of(buffer);
        const Image seen = await_on_wire(expected);
        for (int x = kWidth / 16; x < kWidth; x += kWidth / 8) {
            for (int channel = 0; channel < 3; ++channel) {
                EXPECT_NEAR(seen.rgb(x, kHeight / 8)[channel],
                            expected.rgb(x, kHeight / 8)[channel], 4)
                    << "channel " << channel << " at x = " << x;
            }
        }
    }
    void show_pattern(const kms_buffer& buffer) {
        draw_pattern(buffer);
        card_.show(buffer);
    }

    Card card_;
};

TEST_F(Picture, ComesFromADumbBufferAndFollowsAFlip) {
    connect();
    const kms_buffer& front = card_.dumb_buffer();
    show_pattern(front);
    const kms_buffer& back = card_.dumb_buffer();
    draw_pattern(back, 3);
    card_.commit({.buffer = &back});
    expect_on_wire(back);
    disconnect();

    // expect_on_wire() pauses the stream, which ffmpeg may report as a fault. So a second session
    // checks for decoding errors.
    connect();
    sink().await_pictures(5);
    card_.commit({.buffer = &front});
    sink().await_pictures(20);
    disconnect();
    EXPECT_EQ(decode_complaints(sink().recording()), "");
}

TEST_F(Picture, ComesFromABufferImportedFromVgem) {
    connect();
    const kms_buffer& buffer = card_.vgem_buffer();
    show_pattern(buffer);
    expect_on_wire(buffer);
}

TEST_F(Picture, ChangesAfterDirtyfbAlone) {
    connect();
    const kms_buffer& front = card_.dumb_buffer();
    show_pattern(front);
    expect_on_wire(front);
    const drm_mode_rect area{100, 150, 400, 300};
    fill(front, area, 0xe0e0e0);
    ASSERT_EQ(kms_dirty(card_.get(), &front, &area, 1), 0);
    expect_on_wire(front);
}

TEST_F(Picture, ReachesANewSessionWithoutANewCommit) {
    connect();
    const kms_buffer& buffer = card_.dumb_buffer();
    show_pattern(buffer);
    disconnect();
    connect();
    expect_on_wire(buffer);
}

// Stops Weston with SIGTERM. SIGKILL would leave the terminal in a mode in which the next Weston
// refuses to start.
class Weston : public Program {
public:
    explicit Weston(const std::string& config) : Program({CASTPORT_DESKTOP, config}) {}
    ~Weston() {
        signal(SIGTERM);
        wait();
    }
};

using Desktop = GuestTest;

TEST_F(Desktop, WestonPicksTheMonitorUpAndSurvivesItsDeparture) {
    Weston weston(scratch_.write("weston.ini",
                                 "[shell]\nbackground-color=0xff2060c0\npanel-position=none\n"
                                 "startup-animation=none\n[input-method]\npath=\n"));
    const std::vector<uint32_t> background(size_t{kWidth} * kHeight, 0x2060c0);
    await(weston, "is disconnected");
    await(weston, "weston-desktop-shell");
    for (int session = 0; session < 2; ++session) {
        connect();
        await(weston, "model 'Test TV'");
        await(weston, "enabled with head");
        await_on_wire(image_from_xrgb(background.data(), kWidth, kHeight, size_t{4} * kWidth));
        disconnect();
        await(weston, "is disconnected");
    }
    weston.signal(SIGTERM);
    EXPECT_EQ(weston.wait(), 0) << weston.output();
}

}  // namespace
}  // namespace castport::test
