// SPDX-License-Identifier: MIT
// Revocation, the in-process equivalent of an unbind, which the conformance cases do not cover.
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

}  // namespace
}  // namespace castport
