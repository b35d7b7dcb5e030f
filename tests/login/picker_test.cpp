// SPDX-License-Identifier: MIT
// The installed picker, as an ordinary user, with the real module and simulated radios.
#include "tests/login/login.h"
#include "tests/picker/screen.h"
#include "tests/support/eventually.h"
#include "tests/support/media.h"

namespace castport::test {
namespace {

using Window = LoggedIn;

TEST_F(Window, FromNoRadioThroughAPinToAPictureAndBack) {
    const Login alice("alice", 2);
    const Screen screen(alice.command(), "accessible-tree");
    const auto picker = screen.launch({"castport-displays"});
    screen.await_shown("Looking for TVs");
    screen.await_shown("P2P-client");
    screen.take_screenshot("no-radio");

    ASSERT_EQ(run({CASTPORT_RADIOS, "up"}).status, 0);
    screen.await_gone("P2P-client");
    const Scratch scratch;
    Program tv({CASTPORT_RADIOS, "run", "tv", "castport-sink", "--direct", "wlan1", "--wpa-control",
                "/run/wpa_supplicant-tv", "--name", "Living room", "--pin", "--retry", "600",
                "--record", scratch.path("session.ts")});
    screen.await_shown("Living room (focused)");
    screen.press({"Return"});
    const std::string pin = await(tv, "PIN: ").substr(5, 8);
    screen.await_shown("PIN (focused)");
    screen.type(pin);
    screen.press({"Return"});
    await(tv, "first picture");

    // No compositor runs here, so the monitor is blank until modetest draws its colour bars.
    screen.await_shown("The TV shows nothing yet");
    EXPECT_TRUE(contains(status(), "nothing is drawing on the monitor"));
    screen.take_screenshot("blank");
    const Program bars({"modetest", "-M", "castport", "-s", "Virtual-1:640x360"});
    screen.await_gone("The TV shows nothing yet");
    tv.send("frames 5");
    await(tv, "frames: ");

    screen.press({"alt+d"});
    EXPECT_EQ(tv.wait(), 0);
    screen.await_shown("Forget Living room");
    EXPECT_EQ(root_shell("cat /sys/class/drm/card*-Virtual-*/status"), "disconnected");
    // The second bar is yellow.
    const auto [red, green, blue] =
        decode_last_picture(scratch.path("session.ts"), Pixels::Rgb).rgb(137, 100);
    EXPECT_GT(std::min(red, green), 170);
    EXPECT_LT(blue, 30);
    screen.press({"ctrl+q"});
    EXPECT_EQ(picker->wait(), 0) << picker->output();
}

}  // namespace
}  // namespace castport::test
