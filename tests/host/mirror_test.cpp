// SPDX-License-Identifier: MIT
// The drm: source, with this test in the place of castport-scanout. It covers what virtio-gpu
// lacks: video planes, many planes, and buffers that cannot be read.
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include "userspace/lib/session/control.h"
#include "userspace/programs/castport-host/source/flatten.h"

namespace castport::test {
namespace {

class MirroredCard : public testing::Test {
protected:
    static constexpr castport_mode kMode{101, 51, 60};

    MirroredCard() {
        std::array<int, 2> ends{};
        EXPECT_EQ(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), 0);
        helper_.reset(ends[0]);
        options_.scanout.reset(ends[1]);
    }

    static std::shared_ptr<LocalBuffer> filled(uint32_t format, uint32_t pattern) {
        auto buffer = LocalBuffer::create(32, 32, format).value();
        std::fill_n(reinterpret_cast<uint32_t*>(buffer->pixels().data()),
                    buffer->pixels().size() / 4, pattern);
        return buffer;
    }

    static control::ScanoutPlane plane_of(const std::shared_ptr<LocalBuffer>& buffer,
                                          castport_rect place) {
        control::ScanoutPlane plane{describe_plane({.buffer = buffer, .dst = place}, kMode)};
        for (uint32_t i = 0; i < plane.plane.num_components; ++i)
            plane.buffers.at(i).reset(dup(buffer->fd()));
        return plane;
    }

    void send(control::Message message) {
        ASSERT_TRUE(control::send(helper_.get(), std::move(message)));
    }

    Result<std::unique_ptr<Source>> open() {
        send(control::ScanoutEnd{kMode});
        return open_source("drm:card", std::move(options_));
    }

    std::optional<Source::Screen> next(Source& source) {
        send(control::ScanoutEnd{kMode});
        return source.next({kMode, Source::Clock::now()}).value().screen;
    }

private:
    Fd helper_;
    SourceOptions options_;
};

TEST_F(MirroredCard, MorePlanesThanThePortHasAreComposedInOrder) {
    const auto source = open().value();
    send(plane_of(filled(DRM_FORMAT_NV12, 0x80808080), {0, 0, 101, 51}));
    send(plane_of(filled(DRM_FORMAT_XRGB8888, 0xff0000), {10, 10, 42, 42}));
    send(plane_of(filled(DRM_FORMAT_RGB565, 0x07e007e0), {20, 10, 52, 42}));
    send(plane_of(filled(DRM_FORMAT_XBGR8888, 0xff0000), {30, 10, 62, 42}));
    send(plane_of(filled(DRM_FORMAT_ARGB8888, 0x80000000), {90, 40, 122, 72}));
    BufferPair picture;
    ASSERT_TRUE(flatten(next(*source).value(), picture));
    const auto at = [&](int x, int y) { return row_of(*picture.front, y)[x] & 0xffffff; };
    EXPECT_EQ(at(0, 0), 0x828282U);
    EXPECT_EQ(at(15, 20), 0xff0000U);
    EXPECT_EQ(at(25, 20), 0x00ff00U);
    EXPECT_EQ(at(35, 20), 0x0000ffU);
    EXPECT_EQ(at(100, 50), 0x414141U);
}

TEST_F(MirroredCard, OnlyAPlaneThatChangedOrMovedIsNews) {
    const auto source = open().value();
    const auto video = filled(DRM_FORMAT_YUV420, 0x80808080);
    const auto menu = filled(DRM_FORMAT_ARGB8888, 0);
    const auto changes = [&](int menu_x) {
        send(plane_of(video, {0, 0, 101, 51}));
        send(plane_of(menu, {menu_x, 0, menu_x + 32, 32}));
        std::string changed;
        for (const Source::Plane& plane : next(*source).value_or(Source::Screen{}).planes)
            changed += plane.changed ? 'x' : '-';
        return changed;
    };
    EXPECT_EQ(changes(0), "xx");
    EXPECT_EQ(changes(0), "");
    video->pixels().back() = 0;
    EXPECT_EQ(changes(0), "x-");
    EXPECT_EQ(changes(1), "-x");
}

TEST_F(MirroredCard, AnUnknownFormatIsNamed) {
    auto plane = plane_of(filled(DRM_FORMAT_RGB565, 0), {0, 0, 32, 32});
    plane.plane.format = DRM_FORMAT_YUYV;
    send(std::move(plane));
    EXPECT_TRUE(open().error().message.starts_with(
        "cannot mirror card: a plane has the pixel format YUYV"));
}

TEST_F(MirroredCard, APlaneThatReachesBeyondItsBufferIsRefused) {
    auto plane = plane_of(filled(DRM_FORMAT_NV12, 0), {0, 0, 32, 32});
    plane.plane.components[1].offset += 1;
    send(std::move(plane));
    EXPECT_TRUE(open().error().message.ends_with("reaches beyond its buffer"));
}

TEST_F(MirroredCard, TheHelpersFailureIsPassedOn) {
    send(Outcome::failure("a plane's buffer is tiled"));
    EXPECT_EQ(open().error().message, "cannot mirror card: a plane's buffer is tiled");
}

}  // namespace
}  // namespace castport::test
