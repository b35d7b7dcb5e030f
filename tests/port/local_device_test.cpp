// SPDX-License-Identifier: MIT
// What the conformance cases do not cover: revocation, which is the in-process equivalent of an
// unbind, and the fallback for an older module.
#include "userspace/lib/port/local_device.h"

#include <gtest/gtest.h>

#include <future>

namespace castport {
namespace {

constexpr std::chrono::seconds kTimeout{20};

template <typename T>
int code_of(const Result<T>& result) {
    return result ? 0 : result.error().code;
}

std::unique_ptr<Port> start_session(LocalDevice& device) {
    auto port = device.open().value();
    EXPECT_TRUE(port->set_state(CASTPORT_STATE_START_PENDING));
    EXPECT_TRUE(port->set_state(CASTPORT_STATE_STARTED));
    return port;
}

TEST(LocalDevice, SESSION12_RevokingEndsAWaitAndANewSessionWorks) {
    LocalDevice device;
    auto port = start_session(device);
    auto reader = std::async(std::launch::async,
                             [&] { return code_of(port->next_chunks(port_wait(kTimeout))); });

    device.revoke();
    EXPECT_EQ(reader.get(), ENODEV);

    port.reset();
    EXPECT_EQ(start_session(device)->status().value().state, CASTPORT_STATE_STARTED);
}

TEST(LocalDevice, SESSION12_APortAndItsFrameOutliveTheDevice) {
    auto device = std::make_unique<LocalDevice>();
    const auto port = start_session(*device);
    auto buffer = LocalBuffer::create(64, 48).value();
    buffer->pixels()[0] = 0x5a;
    device->commit({.mode = {64, 48, 60}, .buffer = std::move(buffer)});
    const auto held = port->acquire(port_wait(kTimeout)).value();

    device.reset();
    EXPECT_EQ(code_of(port->release(held.frame.number)), ENODEV);
    EXPECT_EQ(Mapping::map(held.buffer.get(), 1, Mapping::Access::Read).value().bytes()[0], 0x5a);
    EXPECT_FALSE(port->read_log(port_wait(kTimeout)).value().records.empty());
}

// A module from before planes.
class OlderPort final : public Port {
public:
    explicit OlderPort(Port& port) : port_(port) {}

    int control(unsigned long request, void* argument) override {
        if (request == CASTPORT_IOCTL_SET_READER || request == CASTPORT_IOCTL_ACQUIRE_PLANES)
            return -ENOTTY;
        return port_.control(request, argument);
    }

private:
    Port& port_;
};

TEST(Port, AModuleFromBeforePlanesGivesItsPrimaryPlane) {
    constexpr uint32_t kRotate90 = 2;
    LocalDevice device;
    const auto current = start_session(device);
    OlderPort port(*current);
    ASSERT_TRUE(port.set_reader(ReaderAbilities::all()));
    device.commit({.mode = {64, 48, 60},
                   .buffer = LocalBuffer::create(48, 64).value(),
                   .rotation = kRotate90});

    const AcquiredPlanes frame = port.acquire_planes(port_wait(kTimeout)).value();
    EXPECT_EQ(frame.width, 64U);
    ASSERT_EQ(frame.planes.size(), 1U);
    const castport_plane& plane = frame.planes[0].plane;
    EXPECT_EQ(plane.src.x2, 48);
    EXPECT_EQ(plane.dst.x2, 64);
    EXPECT_EQ(plane.rotation, kRotate90);
    EXPECT_EQ(plane.components[0].stride, 4U * 48);
    EXPECT_EQ(plane.num_damage, 1U);
    EXPECT_TRUE(frame.planes[0].buffers[0]);
    EXPECT_TRUE(port.release(frame.number));
}

}  // namespace
}  // namespace castport
