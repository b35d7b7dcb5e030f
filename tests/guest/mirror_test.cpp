// SPDX-License-Identifier: MIT
// `--source drm:` against virtio-gpu, with this test as the box's player.
#include <fmt/format.h>

#include <filesystem>

#include "tests/guest/panel.h"

namespace castport::test {
namespace {

class Mirror : public GuestTest {
protected:
    // The host process runs as another user, who must reach the build even inside a private home
    // folder. This changes only the guest's overlay.
    static void SetUpTestSuite() {
        const Finished opened = run({"unshare", "--mount", "sh", "-ec", R"sh(
            mount --bind / /mnt
            mount -o remount,bind,rw /mnt
            cd "/mnt${CASTPORT_HOST%/*}"
            until [ "$PWD" = /mnt ]; do
                chmod o+x .
                cd ..
            done)sh"});
        ASSERT_EQ(opened.status, 0) << opened.err;
    }

    std::string failure_of(Arguments prefix, const std::string& card) const {
        prefix.insert(prefix.end(),
                      {"castport", "cast", "--listen", "127.0.0.1:0", "--source", "drm:" + card});
        const Finished cast = run(prefix);
        EXPECT_EQ(cast.status, 1);
        return cast.err;
    }

    const std::string card_ = Panel::path();
};

TEST_F(Mirror, ShowsThePlanesOfAPlayerThatStartsLater) {
    connect({"--source", "drm:" + card_}, offering("1 0 0"));
    Panel panel;
    draw_pattern(panel.buffer);
    ASSERT_TRUE(panel.set(true)) << "the player is not DRM master";
    await_on_wire(image_of(panel.buffer));

    // The player draws on its front buffer, and shows a cursor.
    kms_buffer cursor{};
    ASSERT_EQ(kms_create_dumb(&panel.card(), 64, 64, &cursor), 0);
    fill(cursor, {0, 0, 64, 64}, 0xff4080c0);
    ASSERT_EQ(drmModeSetCursor(panel.card().fd, panel.card().crtc, cursor.handle, 64, 64), 0);
    ASSERT_EQ(drmModeMoveCursor(panel.card().fd, panel.card().crtc, 96, 320), 0);
    draw_pattern(panel.buffer, 3);
    Image expected = image_of(panel.buffer);
    for (ptrdiff_t y = 320; y < 384; ++y) {
        for (ptrdiff_t x = 96; x < 160; ++x)
            std::ranges::copy(std::array<uint8_t, 3>{0x40, 0x80, 0xc0},
                              expected.data.begin() + 3 * (y * 640 + x));
    }
    await_on_wire(expected);
    drmModeSetCursor(panel.card().fd, panel.card().crtc, 0, 0, 0);
    kms_destroy_buffer(&panel.card(), &cursor);
    disconnect();
}

TEST_F(Mirror, FollowsTheCardsModeAndLeavesThePrivilegeToTheHelper) {
    // The sink has 640x480, which is chosen first, and 800x600.
    connect({"--source", "drm:" + card_}, offering("1 2 0"));
    for (const auto& [width, height] : {std::pair{800, 600}, {640, 480}}) {
        Panel panel(width, height);
        draw_pattern(panel.buffer);
        ASSERT_TRUE(panel.set(true));
        await(cast(), fmt::format("mode: {}x{}@60", width, height));
        // ffmpeg scales every picture to the size of the first, which is 640x480.
        if (width == 640)
            await_on_wire(image_of(panel.buffer));
    }

    const std::string host = fmt::format("/proc/{}", cast().host_pid());
    const std::string status = read_file(host + "/status", 1 << 16).value();
    EXPECT_NE(status.find("CapPrm:\t0000000000000000"), std::string::npos) << status;
    EXPECT_NE(status.find("NoNewPrivs:\t1"), std::string::npos) << status;
    EXPECT_EQ(status.find("Uid:\t0\t"), std::string::npos) << status;
    for (const auto& descriptor : std::filesystem::directory_iterator(host + "/fd")) {
        std::error_code closed_meanwhile;
        EXPECT_NE(std::filesystem::read_symlink(descriptor, closed_meanwhile), card_);
    }
    disconnect();
    EXPECT_EQ(run({"pgrep", "castport-scan"}).out, "");
}

TEST_F(Mirror, WhatCannotBeReadIsNamed) {
    EXPECT_NE(
        failure_of({"setpriv", "--bounding-set=-sys_admin"}, card_).find("needs CAP_SYS_ADMIN"),
        std::string::npos);
    EXPECT_NE(failure_of({}, "/dev/null").find("is not a DRM card"), std::string::npos);
    EXPECT_NE(failure_of({}, "/dev/dri/card99").find("No such file"), std::string::npos);
}

}  // namespace
}  // namespace castport::test
